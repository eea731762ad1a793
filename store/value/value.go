// Package value is the form that a field takes between a model and an engine.
//
// Its constructors hold the rules that make a value portable: times are cut to
// microseconds, decimals have one spelling, and -0 is 0. What no engine may
// store becomes a value of [KindInvalid], which the store refuses by field name.
// Generated code and engines use this package; applications rarely need to.
package value

import (
	"cmp"
	"math"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"
)

// Kind is the type of a value or of a column.
type Kind uint8

// The kinds. Cursors hold these numbers, so they never change.
const (
	KindNull Kind = iota
	KindBool
	KindInt
	KindFloat
	KindString
	KindBytes
	KindTime
	KindDecimal
	KindUUID
	KindJSON
	KindInvalid
	KindDate
)

// Value is one immutable field value. The zero Value is NULL. Two values are ==
// exactly when they are stored alike, so a Value can be a map key.
type Value struct {
	text string
	num  int64
	kind Kind
}

// Row holds a value for each column of a table, in the table's order.
type Row []Value

// Integer is the set of integer types whose every value fits an int64.
type Integer interface {
	~int | ~int8 | ~int16 | ~int32 | ~int64 | ~uint8 | ~uint16 | ~uint32
}

// Bool returns b as a value.
func Bool[T ~bool](b T) Value {
	if b {
		return Value{kind: KindBool, num: 1}
	}
	return Value{kind: KindBool}
}

// Int returns n as a value.
func Int[T Integer](n T) Value { return Value{kind: KindInt, num: int64(n)} }

// Uint returns n as a value. One of 2^63 or more is invalid, since engines have signed integers.
func Uint[T ~uint | ~uint64](n T) Value {
	if uint64(n) > math.MaxInt64 {
		return Invalid("is 2^63 or more")
	}
	return Value{kind: KindInt, num: int64(n)}
}

// Float returns f as a value. NaN and the infinities are invalid.
func Float[T ~float64](f T) Value {
	switch f := float64(f); {
	case math.IsNaN(f), math.IsInf(f, 0):
		return Invalid("is NaN or infinite")
	case f == 0:
		return Value{kind: KindFloat}
	default:
		return Value{kind: KindFloat, num: int64(math.Float64bits(f))} //nolint:gosec // A bit pattern, not a quantity.
	}
}

// String returns s as a value. NUL and malformed UTF-8 are invalid.
func String[T ~string](s T) Value { return checkedText(KindString, string(s)) }

func checkedText(kind Kind, s string) Value {
	if strings.IndexByte(s, 0) >= 0 {
		return Invalid("contains a NUL character")
	}
	if !utf8.ValidString(s) {
		return Invalid("is not valid UTF-8")
	}
	return Value{kind: kind, text: s}
}

// Bytes returns a copy of b as a value, which is never NULL.
func Bytes[T ~[]byte](b T) Value { return Value{kind: KindBytes, text: string(b)} }

// NilableBytes is [Bytes] for a plain slice field, where nil is stored as NULL
// so that both it and the empty slice read back as they were written.
func NilableBytes[T ~[]byte](b T) Value { return Optional(b != nil, Bytes(b)) }

// The first second of year 1 and the last of year 9999, in Unix time.
const minSecond, maxSecond = -62135596800, 253402300799

// Time returns t, cut to microseconds. Years outside 1 to 9999 UTC are invalid.
func Time(t time.Time) Value {
	if second := t.Unix(); second < minSecond || second > maxSecond {
		return Invalid("is outside the years 1 to 9999")
	}
	return Value{kind: KindTime, num: t.UnixMicro()}
}

const uuidLength = 36

// UUID returns id as a value.
func UUID[T ~[16]byte](id T) Value { return Value{kind: KindUUID, text: uuid.UUID(id).String()} }

// Invalid returns a value that the store refuses. The reason completes a
// sentence that starts with the field's name, and must not quote the value.
func Invalid(reason string) Value { return Value{kind: KindInvalid, text: reason} }

// Optional returns v if it is present, and NULL otherwise.
func Optional(present bool, v Value) Value {
	if !present {
		return Value{}
	}
	return v
}

// Checked returns v if the Valid method of the type that holds it said yes.
func Checked(valid bool, v Value) Value {
	if !valid {
		return Invalid("is refused by its type's Valid method")
	}
	return v
}

// Parse returns the string, bytes, decimal, UUID, date or JSON value that an
// engine stored as text. The result is invalid if the text is no such value.
func Parse(kind Kind, text string) Value {
	switch kind {
	case KindString, KindJSON:
		return checkedText(kind, text)
	case KindBytes:
		return Value{kind: kind, text: text}
	case KindDecimal:
		return parseDecimal(text)
	case KindDate:
		return parseDate(text)
	case KindUUID:
		id, err := uuid.Parse(text)
		if err != nil {
			return Invalid("is not a UUID")
		}
		if len(text) == uuidLength && strings.ToLower(text) == text {
			return Value{kind: kind, text: text}
		}
		return UUID(id)
	case KindNull, KindBool, KindInt, KindFloat, KindTime, KindInvalid:
	}
	return Invalid("is text, which its column does not hold")
}

// Kind returns the kind of v.
func (v Value) Kind() Kind { return v.kind }

// Present reports whether v is not NULL.
func (v Value) Present() bool { return v.kind != KindNull }

// Equal is ==. It lets packages such as go-cmp compare what holds a Value.
func (v Value) Equal(other Value) bool { return v == other }

// Bool returns a bool value. Like every accessor, it gives the zero value for NULL.
func (v Value) Bool() bool { return v.num != 0 }

// Int returns an integer value, or a time as microseconds since the Unix epoch.
func (v Value) Int() int64 { return v.num }

// Float returns a float value.
func (v Value) Float() float64 { return math.Float64frombits(uint64(v.num)) } //nolint:gosec // A bit pattern.

// Text returns a string, bytes, decimal, UUID, date or JSON value as text, or
// the reason why an invalid value is so.
func (v Value) Text() string { return v.text }

// Bytes returns a new copy of a bytes or JSON value. It is nil only for NULL.
func (v Value) Bytes() []byte {
	if !v.Present() {
		return nil
	}
	return []byte(v.text)
}

// Time returns a time value, in UTC.
func (v Value) Time() time.Time {
	if !v.Present() {
		return time.Time{}
	}
	return time.UnixMicro(v.num).UTC()
}

// UUID returns a UUID value.
func (v Value) UUID() uuid.UUID {
	id, err := uuid.Parse(v.text)
	if err != nil {
		return uuid.Nil
	}
	return id
}

// Compare orders two values of one column as every engine must: NULL first,
// numbers and times by size, and all else by its bytes.
func Compare(a, b Value) int {
	if a.kind != b.kind {
		return cmp.Compare(a.kind, b.kind)
	}
	switch a.kind {
	case KindBool, KindInt, KindTime:
		return cmp.Compare(a.num, b.num)
	case KindFloat:
		return cmp.Compare(a.Float(), b.Float())
	case KindDecimal:
		return compareDecimals(a.text, b.text)
	case KindNull, KindString, KindBytes, KindUUID, KindJSON, KindDate, KindInvalid:
	}
	return strings.Compare(a.text, b.text)
}

// Pick returns the values of the given columns, as a new row.
func (r Row) Pick(columns []int) Row {
	picked := make(Row, len(columns))
	for i, column := range columns {
		picked[i] = r[column]
	}
	return picked
}

// Ptr returns a pointer to a copy of v if it is present, and nil otherwise.
func Ptr[T any](v T, present bool) *T {
	if !present {
		return nil
	}
	return new(v)
}

// Deref returns what p points to, or the zero value if p is nil.
func Deref[T any](p *T) (v T) {
	if p != nil {
		v = *p
	}
	return v
}
