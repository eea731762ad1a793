package value

import (
	"database/sql"
	"database/sql/driver"
	"encoding"
	"errors"
	"fmt"
	"math"
	"reflect"
	"time"

	"github.com/shopspring/decimal"
)

// Valuer returns what the Value method of x gives, as a value of the kind. Nil is NULL.
func Valuer(kind Kind, x driver.Valuer) Value {
	stored, err := x.Value()
	if inner, ok := stored.(driver.Valuer); ok && err == nil {
		stored, err = inner.Value()
	}
	if err == nil {
		stored, err = driver.DefaultParameterConverter.ConvertValue(stored)
	}
	if err != nil {
		return Invalid("is refused by its type's Value method")
	}
	v := fromDriver(kind, stored)
	if v.Present() && v.kind != kind && v.kind != KindInvalid {
		return Invalid(fmt.Sprintf("gets a %T from its type's Value method, which its column does not hold: name the kind with as=", stored))
	}
	return v
}

func fromDriver(kind Kind, stored driver.Value) Value {
	switch stored := stored.(type) {
	case bool:
		return Bool(stored)
	case int64:
		return Int(stored)
	case float64:
		return Float(stored)
	case string:
		return fromText(kind, stored)
	case []byte:
		return fromText(kind, string(stored))
	case time.Time:
		if kind == KindDate {
			return DateOf(stored)
		}
		return Time(stored)
	}
	return Optional(stored != nil, Invalid("has a value of another type"))
}

// fromText is Parse for text that may not be in the stored spelling.
func fromText(kind Kind, text string) Value {
	if kind == KindDecimal {
		if d, err := decimal.NewFromString(text); err == nil {
			return Decimal(d)
		}
	}
	return Parse(kind, text)
}

// Scan reverses [Valuer]. Drivers differ in whether text is a string or bytes, and a
// Scan method is often written for one of them, so one that refuses a form gets the other.
func Scan[T any, P interface {
	*T
	sql.Scanner
}](v Value) (T, error) {
	scan := func(stored any) (x T, err error) {
		defer RecoverError(&err)
		err = P(&x).Scan(stored)
		return x, err
	}
	stored := v.toDriver()
	x, err := scan(stored)
	if err == nil || v.text == "" && v.kind != KindString && v.kind != KindBytes {
		return x, err
	}
	other := any(v.text)
	if _, isText := stored.(string); isText {
		other = v.Bytes()
	}
	if x, again := scan(other); again == nil {
		return x, nil
	}
	return x, err
}

func (v Value) toDriver() driver.Value {
	switch v.kind {
	case KindBool:
		return v.Bool()
	case KindInt:
		return v.Int()
	case KindFloat:
		return v.Float()
	case KindBytes:
		return v.Bytes()
	case KindTime:
		return v.Time()
	case KindDate:
		d := v.Date()
		return time.Date(d.Year, d.Month, d.Day, 0, 0, 0, 0, time.UTC)
	case KindString, KindDecimal, KindUUID, KindJSON:
		return v.text
	case KindNull, KindInvalid:
	}
	return nil
}

// MarshalText returns the text of x, as a value of the kind.
func MarshalText(kind Kind, x encoding.TextMarshaler) Value {
	text, err := x.MarshalText()
	if err != nil {
		return Invalid("is refused by its type's MarshalText method")
	}
	return fromText(kind, string(text))
}

// CopyTo fills a byte array from a bytes value of its length.
func (v Value) CopyTo(array []byte) error {
	if len(v.text) != len(array) {
		return fmt.Errorf("the value has not the %d bytes of its array", len(array))
	}
	copy(array, v.text)
	return nil
}

// Float32 returns a float value, rounded to 32 bits.
func Float32[T ~float32](v Value) (T, error) {
	if math.Abs(v.Float()) > math.MaxFloat32 {
		return 0, errors.New("the value is too large for a float32")
	}
	return T(v.Float()), nil
}

// Reread returns the function that gives the value which a stored one is read back as.
// NULL goes through the conversion only if the type itself may be NULL.
func Reread[T any](decode func(Value) (T, error), encode func(T) Value, nilable bool) func(Value) Value {
	return func(v Value) Value {
		if !v.Present() && !nilable {
			return v
		}
		x, err := decode(v)
		if err != nil {
			return Invalid("could not be read back, since its type refuses it")
		}
		return encode(x)
	}
}

// NotNull returns v, unless it is NULL. That would read back as a missing field, or drop a filter.
func NotNull(v Value) Value {
	if !v.Present() {
		return Invalid("is turned into NULL by its type, which is no value here")
	}
	return v
}

// IfPresent is [Optional] for a conversion, which must not see the zero that stands in for nothing.
func IfPresent[T any](present bool, x T, encode func(T) Value) Value {
	if !present {
		return Value{}
	}
	return NotNull(encode(x))
}

// UnlessNull reverses [IfPresent]: NULL gives the zero T, and the conversion does not see it.
func UnlessNull[T any](v Value, decode func(Value) (T, error)) (x T, _ error) {
	if !v.Present() {
		return x, nil
	}
	return decode(v)
}

// UnlessZero encodes a field that the store fills in. Its zero gives the blank value
// that asks for that, whatever the conversion would make of it.
func UnlessZero[T any](x T, encode func(T) Value, blank Value) Value {
	if reflect.ValueOf(&x).Elem().IsZero() {
		return blank
	}
	return encode(x)
}

// Made returns the result of a constructor that gives a pointer.
func Made[T any](made *T, err error) (T, error) {
	if made == nil && err == nil {
		err = errors.New("the constructor returned nil")
	}
	return Deref(made), err
}

// Recover is deferred, and turns a panic of a type's own conversion into an invalid value.
func Recover(v *Value) {
	if recover() != nil {
		*v = Invalid("made its type's conversion panic")
	}
}

// RecoverError is deferred, and turns a panic of a type's own conversion into an error.
func RecoverError(err *error) {
	if reason := recover(); reason != nil {
		*err = fmt.Errorf("panic: %v", reason)
	}
}
