package render

import (
	"bytes"
	sqldriver "database/sql/driver"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/inplace"
	"github.com/isostore/isostore/store/value"
)

// Statement is SQL being written, with its arguments. A connection reuses one, so
// a statement that is already prepared costs no allocation for its text.
type Statement struct {
	Text []byte
	Args []sqldriver.NamedValue

	// Err is set if the statement asks for something unknown. It must not be sent then.
	Err error

	// Once keeps the statement from using or entering a cache of prepared ones.
	Once bool

	// Hinted is set if the statement names an index, and Skewed if its best plan may depend on its values.
	Hinted, Skewed bool

	// Seeks is the dialect's count of the index lookups that the lists so far may
	// take together. Each branch of an OR starts from the same count.
	Seeks int

	// Adopted has the rules of the tables that isostore did not create. Reset keeps it.
	Adopted *inplace.Layout

	derived  *driver.Table // stands for a query's result, so its columns need no rules
	asStored bool          // columns are written as they are

	dialect    *Dialect
	valueBytes int // of the values so far
	subqueries int
	scope
}

// New returns an empty statement.
func New(dialect *Dialect) Statement {
	s := Statement{dialect: dialect}
	s.Reset()
	return s
}

// Dialect returns the one that the statement is written in.
func (s *Statement) Dialect() *Dialect { return s.dialect }

// maxKeptText bounds the buffers that an idle connection holds on to.
const maxKeptText = 64 << 10

// Reset empties the statement.
func (s *Statement) Reset() {
	if cap(s.Text) > maxKeptText {
		s.Text, s.Args = nil, nil
	}
	clear(s.Args)
	s.valueBytes, s.subqueries = 0, 0
	s.derived = nil
	s.Text, s.Args, s.Err, s.Once, s.Seeks = s.Text[:0], s.Args[:0], nil, false, 0
	s.Hinted, s.Skewed = false, false
	if s.scope = (scope{}); s.dialect.Alias != "" {
		s.qualifier = s.dialect.Alias + "."
	}
}

// Cut returns the text so far and drops it, to render clauses one by one. The arguments stay.
func (s *Statement) Cut() string {
	text := string(s.Text)
	s.Text = s.Text[:0]
	return text
}

// QualifyWith names each column with the table from here on, for a query that joins others.
func (s *Statement) QualifyWith(table *driver.Table) {
	quoted := Statement{dialect: s.dialect}
	quoted.Name(s.RealName(table))
	s.qualifier = quoted.Cut() + "."
}

// Write adds SQL. It must hold nothing that came from a user.
func (s *Statement) Write(sql string) { s.Text = append(s.Text, sql...) }

// Lead puts SQL before the whole statement, unless it is already there.
func (s *Statement) Lead(sql string) {
	if !bytes.HasPrefix(s.Text, []byte(sql)) {
		s.Text = append([]byte(sql), s.Text...)
	}
}

// Name adds an identifier.
func (s *Statement) Name(name string) {
	quote := s.dialect.Quote
	if strings.IndexByte(name, quote) >= 0 {
		name = strings.ReplaceAll(name, string(quote), string([]byte{quote, quote}))
	}
	s.Text = append(append(append(s.Text, quote), name...), quote)
}

// Column adds a reference to a column, or what computes it.
func (s *Statement) Column(column *driver.Column) {
	if column.Expr != nil {
		s.expr(column)
		s.collate(column)
		return
	}
	if c := s.rules(column); c != nil && !s.asStored {
		s.fill(c.Value, column, nil)
		return
	}
	s.stored(column)
}

// Param adds a parameter, with an argument in the client's own form.
func (s *Statement) Param(arg sqldriver.Value) {
	s.Args = append(s.Args, sqldriver.NamedValue{Ordinal: len(s.Args) + 1, Value: arg})
	if prefix := s.dialect.Parameter; prefix != "" {
		s.Text = strconv.AppendInt(append(s.Text, prefix...), int64(len(s.Args)), 10)
	} else {
		s.Text = append(s.Text, '?')
	}
}

// Placeholders is a [Dialect.List] that writes "column IN (?, ...)". It repeats the last
// value up to a power of two, so that lists of many lengths share a few prepared statements.
func (s *Statement) Placeholders(column *driver.Column, values []value.Value) {
	s.Column(column)
	s.padded(values, func(v value.Value) { s.operand(column, v) })
}

func (s *Statement) padded(values []value.Value, operand func(value.Value)) {
	s.Write(" IN (")
	for i := 0; i < len(values) || i&(i-1) != 0; i++ {
		s.comma(i)
		operand(values[min(i, len(values)-1)])
	}
	s.Write(")")
}

// Values is a [Dialect.Rows] that writes "VALUES (?, ...), ...".
func (s *Statement) Values(table *driver.Table, rows []value.Row) {
	s.Write("VALUES ")
	for i, row := range rows {
		s.comma(i)
		s.Write("(")
		for j, v := range row {
			s.comma(j)
			s.written(table, j, v)
		}
		s.Write(")")
	}
}

// value adds a parameter whose value goes straight into a column.
func (s *Statement) value(kind value.Kind, v value.Value) {
	s.Check(kind, v)
	s.Param(s.dialect.Argument(kind, v))
}

// Check sets Err unless v can be sent for a column of the kind. A dialect calls it
// for the values of [Dialect.Rows] that it encodes by itself.
func (s *Statement) Check(kind value.Kind, v value.Value) {
	switch s.valueBytes += len(v.Text()) + 8; {
	case !kinds.Of(kind).Storable():
		s.Err = fmt.Errorf("a column has the unknown kind %d", kind)
	case kinds.Of(v.Kind()).Form == kinds.None:
		s.Err = errors.New("a value " + v.Text())
	}
}

// operand adds a parameter that the engine computes with.
func (s *Statement) operand(column *driver.Column, v value.Value) {
	if column.Kind != value.KindDecimal || s.dialect.Decimal == "" {
		s.value(column.Kind, v)
		return
	}
	before, after, _ := strings.Cut(s.dialect.Decimal, "{value}")
	s.Write(before)
	s.value(column.Kind, v)
	s.Write(after)
}

// template writes SQL in which place writes each {name}, and reports whether it knows that.
func (s *Statement) template(sql string, place func(name string) bool) {
	for {
		before, rest, found := strings.Cut(sql, "{")
		if s.Write(before); !found {
			return
		}
		var name string
		if name, sql, _ = strings.Cut(rest, "}"); !place(name) {
			s.Err = fmt.Errorf("the dialect has a template with {%s}", name)
		}
	}
}

func (s *Statement) expand(template string, column *driver.Column, v value.Value) {
	s.template(template, func(name string) bool {
		switch name {
		case "column":
			s.Column(column)
		case "value":
			s.operand(column, v)
		case "length":
			s.value(value.KindInt, value.Int(utf8.RuneCountInString(v.Text())))
		default:
			return false
		}
		return true
	})
}

func (s *Statement) comma(i int) {
	if i > 0 {
		s.Write(", ")
	}
}
