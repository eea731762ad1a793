package memory

import (
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// foldOf returns the function that folds the first size characters of a column.
func foldOf(column, size int) func(value.Row) value.Value {
	return func(row value.Row) value.Value {
		text, characters := row[column].Text(), 0
		for end := range text {
			if characters++; characters > size {
				text = text[:end]
				break
			}
		}
		return value.Optional(row[column].Present(), value.String(driver.Folded(text)))
	}
}

// foldTerms points the terms that ignore case at the values which held adds to a row.
func (ix *index) foldTerms(fold []int, width int) {
	ix.fold, ix.width = fold, width
	for i, column := range ix.columns {
		if n := slices.Index(fold, column); n >= 0 {
			ix.terms[i].Column, ix.columns[i] = width+n, width+n
		}
	}
}

// held returns a row as the index holds it: followed by the folded forms that it needs.
func (ix *index) held(stored value.Row) value.Row {
	row := slices.Clip(stored)
	for _, column := range ix.fold {
		row = append(row, value.Optional(stored[column].Present(), value.String(driver.Folded(stored[column].Text()))))
	}
	return row
}

// termsOf returns an index's terms and their columns as the statement numbers them. A
// folded form that it does not compute is no column of it.
func (v view) termsOf(ix *index) (terms []driver.Order, columns []int) {
	if ix.fold == nil {
		return ix.terms, ix.columns
	}
	terms, columns = slices.Clone(ix.terms), slices.Clone(ix.columns)
	for i, column := range columns {
		if column >= ix.width {
			columns[i] = slices.IndexFunc(v.columns, func(c driver.Column) bool {
				return c.Expr != nil && c.Expr.Func == driver.Fold && c.Expr.Args[0] == ix.fold[column-ix.width]
			})
			terms[i].Column = columns[i]
		}
	}
	return terms, columns
}
