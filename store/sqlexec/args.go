package sqlexec

import (
	"database/sql"
	sqldriver "database/sql/driver"
	"fmt"
	"time"

	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/internal/sqlcore"
	"github.com/isostore/isostore/store/value"
)

func encodeArgs(args []any) ([]sqlcore.RawArg, error) {
	encoded := make([]sqlcore.RawArg, len(args))
	for i, arg := range args {
		if named, ok := arg.(sql.NamedArg); ok {
			encoded[i].Name, arg = named.Name, named.Value
		}
		if rendered, ok := arg.(*sqlcore.Rendered); ok {
			encoded[i].Rendered = rendered
		} else if encoded[i].Value = encode(arg); encoded[i].Value.Kind() == value.KindInvalid {
			return nil, fmt.Errorf("isostore: %w: argument %d %s", store.ErrInvalid, i+1, encoded[i].Value.Text())
		}
	}
	return encoded, nil
}

// encode takes what database/sql takes, under the store's rules for values.
func encode(arg any) value.Value {
	// Their Value methods would hide decimals as strings.
	switch arg := arg.(type) {
	case decimal.Decimal:
		return value.Decimal(arg)
	case *decimal.Decimal:
		return value.Optional(arg != nil, value.Decimal(value.Deref(arg)))
	case decimal.NullDecimal:
		return value.Optional(arg.Valid, value.Decimal(arg.Decimal))
	}
	plain, err := sqldriver.DefaultParameterConverter.ConvertValue(arg)
	if err != nil {
		return value.Invalid(fmt.Sprintf("of type %T cannot be sent to the database", arg))
	}
	switch plain := plain.(type) {
	case nil:
		return value.Value{}
	case bool:
		return value.Bool(plain)
	case int64:
		return value.Int(plain)
	case float64:
		return value.Float(plain)
	case string:
		return value.String(plain)
	case []byte:
		return value.NilableBytes(plain)
	case time.Time:
		return value.Time(plain)
	default:
		return value.Invalid(fmt.Sprintf("of type %T cannot be sent to the database", arg))
	}
}
