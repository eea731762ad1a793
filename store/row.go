package store

import (
	"fmt"
	"strings"

	"github.com/isostore/isostore/store/value"
)

// Row is one result of a Select on M. A term's Of method reads it.
type Row[M any] struct {
	columns []cells // shared by the rows of a result
	index   int
}

// cells holds one term's value for each row of a result.
type cells interface {
	add(value.Value) error
	show(index int) string
}

type cellsOf[T any] struct {
	term   term
	codec  *codec[T]
	values []cell[T]
}

type cell[T any] struct {
	value   T
	present bool
}

func (c *cellsOf[T]) add(v value.Value) (err error) {
	decoded := cell[T]{present: v.Present()}
	if decoded.present {
		decoded.value, err = c.codec.decode(v)
	}
	c.values = append(c.values, decoded)
	return err
}

func (c *cellsOf[T]) show(index int) string {
	if !c.values[index].present {
		return c.term.String() + ": NULL"
	}
	return fmt.Sprintf("%s: %v", c.term, c.values[index].value)
}

func (t *typed[T]) of(columns []cells, index int) (T, bool) {
	for _, column := range columns {
		if c, ok := column.(*cellsOf[T]); ok && c.term.is(t.argument()) {
			return c.values[index].value, c.values[index].present
		}
	}
	panic("isostore: " + t.String() + " is not among the Terms that the row was selected with")
}

// cell takes nil for NULL.
func (t *typed[T]) cell(v *T) cells {
	return &cellsOf[T]{term: t.own(), values: []cell[T]{{value.Deref(v), v != nil}}}
}

// String returns each term with its value, such as {Title: Dune, Count(): 2}.
func (r Row[M]) String() string {
	texts := make([]string, len(r.columns))
	for i, column := range r.columns {
		texts[i] = column.show(r.index)
	}
	return "{" + strings.Join(texts, ", ") + "}"
}

// Cell is a term with its value, for [RowOf].
type Cell[M any] struct{ cells cells }

// RowOf returns a row for a mock or a fake of Select to give.
func RowOf[M any](cells ...Cell[M]) (row Row[M]) {
	for _, c := range cells {
		if c.cells != nil {
			row.columns = append(row.columns, c.cells)
		}
	}
	return row
}
