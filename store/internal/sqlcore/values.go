package sqlcore

import (
	sqldriver "database/sql/driver"
	"time"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/value"
)

// decode returns what a driver read from a column of the given kind. A value of
// another kind, which only another program can have stored, is left to the store
// to refuse by name.
func (t *Traits) decode(kind value.Kind, cell sqldriver.Value) value.Value {
	switch cell := cell.(type) {
	case nil:
		return value.Value{}
	case string:
		return decodeText(kind, cell)
	case []byte:
		if t.Binary != nil {
			if v, ok := t.Binary(kinds.Of(kind).Form, cell); ok {
				return v
			}
		}
		return decodeText(kind, string(cell))
	case int64:
		if kind == value.KindBool {
			return value.Bool(cell != 0)
		}
		return value.Int(cell)
	case time.Time:
		if kind == value.KindDate {
			return value.DateOf(cell)
		}
		return value.Time(cell)
	case bool:
		return value.Bool(cell)
	case float64:
		return value.Float(cell)
	default:
		return value.Invalid("has a value of another type")
	}
}

func decodeText(kind value.Kind, text string) value.Value {
	if kind != value.KindTime {
		return value.Parse(kind, text)
	}
	t, err := time.Parse(time.DateTime, text)
	if err != nil {
		return value.Invalid("is not a time in the form 2006-01-02 15:04:05.000000")
	}
	return value.Time(t)
}

// Arguments returns the encoding of an engine whose driver takes a time as text in the
// given layout. Drivers' own forms differ over zones and the zero time.
func Arguments(timeLayout string) func(value.Kind, value.Value) sqldriver.Value {
	return func(_ value.Kind, v value.Value) sqldriver.Value {
		switch kinds.Of(v.Kind()).Form {
		case kinds.Bool:
			return v.Bool()
		case kinds.Int:
			return v.Int()
		case kinds.Float:
			return v.Float()
		case kinds.Bytes:
			return v.Bytes()
		case kinds.Time:
			return v.Time().Format(timeLayout)
		case kinds.Text:
			return v.Text()
		case kinds.Null, kinds.None: // The renderer refuses the second.
		}
		return nil
	}
}
