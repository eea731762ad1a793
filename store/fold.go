package store

import (
	"slices"
	"unicode/utf8"

	"github.com/isostore/isostore/internal/schema/casefold"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// These never reach an engine: each becomes a ContainsFold, or what an index serves.
const (
	opEqFold driver.Op = opHasPrefix - 1 - iota
	opHasPrefixFold
	opHasSuffixFold
)

// EqFold matches rows where the field is text but for case, as [strings.EqualFold]
// has it. It can use a fold index.
func (f StringField[M, T]) EqFold(text string) Spec[M] { return Spec[M](f.typed.match(opEqFold, text)) }

// HasPrefixFold is HasPrefix, ignoring case. It can use a fold index.
func (f StringField[M, T]) HasPrefixFold(text string) Spec[M] {
	return Spec[M](f.typed.match(opHasPrefixFold, text))
}

// HasSuffixFold is HasSuffix, ignoring case.
func (f StringField[M, T]) HasSuffixFold(text string) Spec[M] {
	return Spec[M](f.typed.match(opHasSuffixFold, text))
}

// ContainsFold is Contains, ignoring case.
func (f StringField[M, T]) ContainsFold(text string) Spec[M] {
	return Spec[M](f.typed.match(driver.ContainsFold, text))
}

// AscFold orders by the field as if it were in lower case, NULL first. Only its
// first [MaxFoldLength] characters count, so a long field has this order too.
func (f StringField[M, T]) AscFold() Order[M] {
	return Order[M](f.typed.foldedOrder(false))
}

// DescFold is AscFold from the largest down, NULL last.
func (f StringField[M, T]) DescFold() Order[M] {
	return Order[M](f.typed.foldedOrder(true))
}

func (t term) folded() term {
	return term{name: t.String(), computed: &computation{fn: driver.Fold, args: []term{t}}}
}

// isFolded looks through relations too.
func (t term) isFolded() bool {
	return t.computed != nil && (t.computed.fn == driver.Fold || slices.ContainsFunc(t.computed.args, term.isFolded))
}

// unfolded returns the term that a folded one was made from.
func (t term) unfolded() term {
	if t.computed.fn == driver.Fold {
		return t.computed.args[0]
	}
	related := *t.computed
	related.args = []term{related.args[0].unfolded()}
	return term{name: t.name, computed: &related}
}

// foldedColumn returns the column for the folded form of a stored one.
func (t *table) foldedColumn(position int) driver.Column {
	of := &t.Columns[position]
	folded := driver.Column{
		Name: "fold(" + of.Name + ")", Field: of.Field, Kind: of.Kind, Size: of.Size, Nullable: of.Nullable,
		Expr: &driver.Expr{Func: driver.Fold, Args: []int{position}},
	}
	if of.Long() || of.Size > MaxFoldLength {
		folded.Size = MaxFoldLength
	}
	return folded
}

func isFoldMatch(op driver.Op) bool {
	return op == opEqFold || op == opHasPrefixFold || op == opHasSuffixFold || op == driver.ContainsFold
}

// compileFoldMatch compares folded forms where an index holds them. Elsewhere a search is quicker.
func (v *view) compileFoldMatch(column int, op driver.Op, pattern value.Value) (driver.Cond, error) {
	if e := checkPattern(&v.Columns[column], pattern); e != nil {
		return driver.Cond{}, e
	}
	if utf8.RuneCountInString(pattern.Text()) > MaxFoldLength {
		return driver.Cond{}, fieldError(ErrLimit, &v.Columns[column], "is matched, ignoring case, with more than 1,000 characters")
	}
	folded := foldValue(pattern)
	switch indexed := v.IndexesFolded(column); {
	case op == opEqFold && folded.Text() == "":
		return equals(column, folded), nil
	case op == opEqFold && indexed:
		return v.equalsFolded(column, pattern), nil
	case folded.Text() == "":
		return driver.Cond{Op: driver.IsNotNull, Column: column}, nil
	case op == opHasPrefixFold && indexed:
		return startsWith(v.add(v.foldedColumn(column)), folded), nil
	}
	return driver.Cond{
		Op: driver.ContainsFold, Column: column, Value: folded,
		AtStart: op == opEqFold || op == opHasPrefixFold, AtEnd: op == opEqFold || op == opHasSuffixFold,
	}, nil
}

func foldValue(text value.Value) value.Value { return value.String(casefold.String(text.Text())) }

func (v *view) equalsFolded(column int, text value.Value) driver.Cond {
	return equals(v.add(v.foldedColumn(column)), foldValue(text))
}

// equalsExactly also compares the folded forms if a fold index has the column, so that it serves.
func (v *view) equalsExactly(column int, operand value.Value) driver.Cond {
	if operand.Present() && v.IndexesFolded(column) {
		return allOf(v.equalsFolded(column, operand), equals(column, operand))
	}
	return equals(column, operand)
}

// maxFoldedListBytes bounds what a list may add to its statement by being sent in both forms.
const maxFoldedListBytes = 32 << 10

// oneOfExactly is equalsExactly for a list.
func (v *view) oneOfExactly(column int, values []value.Value) driver.Cond {
	exact := oneOf(column, values)
	if !v.IndexesFolded(column) || exact.Op != driver.In && exact.Op != driver.Eq {
		return exact
	}
	if exact.Op == driver.Eq {
		return v.equalsExactly(column, exact.Value)
	}
	folded, size := make([]value.Value, len(exact.Values)), 0
	for i, text := range exact.Values {
		if size += len(text.Text()); size > maxFoldedListBytes {
			return exact
		}
		folded[i] = foldValue(text)
	}
	return allOf(oneOf(v.add(v.foldedColumn(column)), folded), exact)
}

// lookupWhere is where for a Get, which ignores case as far as a unique index that it covers does.
func (v *view) lookupWhere(filters []Filter) (driver.Cond, error) {
	var columns []int
	for i := range v.Indexes {
		if index := &v.Indexes[i]; index.Unique && len(index.Fold) > 0 && (!index.Live || !v.includeDeleted) && covers(filters, index.Positions()) {
			columns = append(columns, index.Fold...)
		}
	}
	if columns == nil {
		return v.where(filters, nil)
	}
	var exact []Filter
	var conds []driver.Cond
	for _, filter := range filters {
		if !filter.Value.Present() || !slices.Contains(columns, filter.Column) {
			exact = append(exact, filter)
			continue
		}
		if e := checkOperand(&v.Columns[filter.Column], filter.Value); e != nil {
			return driver.Cond{}, e
		}
		conds = append(conds, v.equalsFolded(filter.Column, filter.Value))
	}
	rest, err := v.where(exact, nil)
	return allOf(append(conds, rest)...), err
}
