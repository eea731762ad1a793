package sqlcore

import (
	"bytes"
	sqldriver "database/sql/driver"
	"strconv"
	"strings"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Statement is SQL being written, with its arguments. A connection reuses one, so
// a statement that is already prepared costs no allocation for its text.
type Statement struct {
	dialect Dialect
	traits  *Traits

	text []byte
	args []sqldriver.NamedValue
	once bool

	qualifier string // comes before each name

	// Seeks is the dialect's count of the index lookups that the lists so far may
	// take together. Each branch of an OR starts from the same count.
	Seeks int
}

// maxKeptText bounds the buffers that an idle connection holds on to.
const maxKeptText = 64 << 10

func (s *Statement) reset() {
	if cap(s.text) > maxKeptText {
		s.text, s.args = nil, nil
	}
	clear(s.args)
	s.text, s.args, s.once, s.Seeks = s.text[:0], s.args[:0], false, 0
}

// Write adds SQL. It must hold nothing that came from a user.
func (s *Statement) Write(sql string) { s.text = append(s.text, sql...) }

// Lead puts SQL before the whole statement, unless it is already there.
func (s *Statement) Lead(sql string) {
	if !bytes.HasPrefix(s.text, []byte(sql)) {
		s.text = append([]byte(sql), s.text...)
	}
}

// Name adds an identifier.
func (s *Statement) Name(name string) {
	quote := s.traits.Quote
	s.text = append(append(s.text, s.qualifier...), quote)
	if strings.IndexByte(name, quote) >= 0 {
		name = strings.ReplaceAll(name, string(quote), string([]byte{quote, quote}))
	}
	s.text = append(append(s.text, name...), quote)
}

// Param adds a parameter, with an argument in the driver's own form.
func (s *Statement) Param(arg sqldriver.Value) {
	s.args = append(s.args, sqldriver.NamedValue{Ordinal: len(s.args) + 1, Value: arg})
	if s.traits.Numbered {
		s.text = strconv.AppendInt(append(s.text, '$'), int64(len(s.args)), 10)
	} else {
		s.text = append(s.text, '?')
	}
}

// Params returns how many parameters the statement has so far.
func (s *Statement) Params() int { return len(s.args) }

// Once keeps the statement from using or entering the cache.
func (s *Statement) Once() { s.once = true }

// Placeholders adds "column IN (?, ...)". It repeats the last value up to a power
// of two, so that lists of many lengths share a few prepared statements.
func (s *Statement) Placeholders(column *driver.Column, values []value.Value) {
	s.Name(column.Name)
	s.Write(" IN (")
	for i := 0; i < len(values) || i&(i-1) != 0; i++ {
		s.comma(i)
		s.operand(values[min(i, len(values)-1)])
	}
	s.Write(")")
}

// Values adds "VALUES (?, ...), ...".
func (s *Statement) Values(rows []value.Row) {
	s.Write("VALUES ")
	for i, row := range rows {
		s.comma(i)
		s.Write("(")
		for j, v := range row {
			s.comma(j)
			s.value(v)
		}
		s.Write(")")
	}
}

// value adds a parameter whose value goes straight into a column.
func (s *Statement) value(v value.Value) {
	if v.Present() {
		s.Param(s.dialect.Argument(v))
	} else {
		s.Param(nil)
	}
}

// operand adds a parameter that the engine computes with.
func (s *Statement) operand(v value.Value) {
	if v.Kind() != value.KindDecimal {
		s.value(v)
		return
	}
	rest := s.upToOperand(s.traits.Decimal)
	s.value(v)
	s.Write(rest)
}

// upToOperand writes a template as far as its next {}, and returns what follows.
func (s *Statement) upToOperand(template string) string {
	before, after, _ := strings.Cut(template, "{}")
	s.Write(before)
	return after
}

func (s *Statement) comma(i int) {
	if i > 0 {
		s.Write(", ")
	}
}

// Argument is the [Dialect.Argument] of an engine whose driver takes a time as
// text in the given layout. Drivers' own forms differ over zones and the zero time.
func Argument(v value.Value, timeLayout string) sqldriver.Value {
	switch v.Kind() {
	case value.KindBool:
		return v.Bool()
	case value.KindInt:
		return v.Int()
	case value.KindFloat:
		return v.Float()
	case value.KindBytes:
		return v.Bytes()
	case value.KindTime:
		return v.Time().Format(timeLayout)
	default:
		return v.Text()
	}
}
