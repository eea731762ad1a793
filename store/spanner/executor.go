package spanner

import (
	"context"
	sqldriver "database/sql/driver"
	"fmt"
	"reflect"
	"slices"
	"time"

	"cloud.google.com/go/spanner"
	"github.com/google/uuid"
	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/tunnel"
	"github.com/isostore/isostore/store/value"
)

// Executor runs hand-written statements, with the store's error kinds and retry.
//
// A parameter may be anything that Google's client takes. A time, a decimal or a
// UUID, alone or in a slice, is encoded as the repositories store it, and so is an
// optional value such as a null.Time.
type Executor struct{ db *store.DB }

// NewExecutor returns an executor on the transaction that ctx carries. If there is
// none, each statement is a transaction of its own.
func NewExecutor(ctx context.Context, db *store.DB) *Executor { return &Executor{db.Bind(ctx)} }

// Query runs a SELECT, and returns all its rows.
func (e *Executor) Query(ctx context.Context, statement spanner.Statement) ([]*spanner.Row, error) {
	var rows []*spanner.Row
	err := e.do(ctx, "Query", false, statement, func(ctx context.Context, s session, statement spanner.Statement) error {
		rows = nil
		return s.query(ctx, statement, func(row *spanner.Row) { rows = append(rows, row) })
	})
	if err != nil {
		return nil, err
	}
	return rows, nil
}

// Update runs an INSERT, UPDATE or DELETE, and returns the number of rows matched.
func (e *Executor) Update(ctx context.Context, statement spanner.Statement) (int64, error) {
	var count int64
	err := e.do(ctx, "Update", true, statement, func(ctx context.Context, s session, statement spanner.Statement) (err error) {
		count, err = s.execute(ctx, statement)
		return err
	})
	if err != nil {
		return 0, err
	}
	return count, nil
}

func (e *Executor) do(ctx context.Context, op string, write bool, statement spanner.Statement, fn func(context.Context, session, spanner.Statement) error) error {
	statement, err := e.prepare(op, statement)
	if err != nil {
		return err
	}
	return e.db.Do(ctx, op, write, func(ctx context.Context, s driver.Session) error {
		return withNative(ctx, s, write, func(ctx context.Context, s session) error { return fn(ctx, s, statement) })
	})
}

// prepare encodes the statement's parameters, and refuses what cannot be sent.
func (e *Executor) prepare(op string, statement spanner.Statement) (spanner.Statement, error) {
	if backend := e.db.Backend(); backend != (Engine{}).Name() && !slices.Contains(e.db.Backends(), Engine{}.Name()) {
		return statement, fmt.Errorf("isostore: %s: %w: the database is %s, not Spanner", op, store.ErrInvalid, backend)
	}
	params := make(map[string]any, len(statement.Params))
	for name, param := range statement.Params {
		var reason string
		if params[name], reason = encodeParam(param); reason != "" {
			return statement, fmt.Errorf("isostore: %s: %w: the parameter %s %s", op, store.ErrInvalid, name, reason)
		}
	}
	statement.Params = params
	return statement, nil
}

// withNative calls fn with the session that s is, or wraps.
func withNative(ctx context.Context, s driver.Session, write bool, fn func(context.Context, session) error) error {
	reached, err := tunnel.Do(ctx, s, write, func(ctx context.Context, s interface{ native() session }) error { return fn(ctx, s.native()) })
	if !reached && err == nil {
		return &faultError{Fault: tunnel.Unreached()}
	}
	return err
}

func (s session) native() session { return s }

// encodeParam returns a parameter in stored form, or the reason why it has none.
func encodeParam(param any) (_ any, reason string) {
	if v := reflect.ValueOf(param); v.Kind() == reflect.Pointer && v.IsNil() {
		return nil, ""
	}
	switch p := param.(type) {
	case time.Time:
		return storedParam(value.Time(p))
	case decimal.Decimal:
		return storedParam(value.Decimal(p))
	case uuid.UUID:
		return storedParam(value.UUID(p))
	case *time.Time, *decimal.Decimal, *uuid.UUID:
		return encodeParam(reflect.ValueOf(p).Elem().Interface())
	case []time.Time:
		return storedParams(value.KindTime, p, value.Time)
	case []decimal.Decimal:
		return storedParams(value.KindDecimal, p, value.Decimal)
	case []uuid.UUID:
		return storedParams(value.KindUUID, p, value.UUID)
	case decimal.NullDecimal:
		return encodeParam(value.Ptr(p.Decimal, p.Valid))
	case spanner.NullTime:
		return encodeParam(value.Ptr(p.Time, p.Valid))
	case spanner.NullableValue, spanner.Encoder:
		return param, ""
	case sqldriver.Valuer:
		plain, err := p.Value()
		if err != nil {
			return nil, "is refused by its type's Value method"
		}
		return encodeParam(plain)
	default:
		return param, ""
	}
}

func storedParam(v value.Value) (_ any, reason string) {
	if v.Kind() == value.KindInvalid {
		return nil, v.Text()
	}
	return scalarParam(v.Kind(), v), ""
}

func storedParams[T any](kind value.Kind, list []T, toValue func(T) value.Value) (_ any, reason string) {
	values := make([]value.Value, len(list))
	for i, item := range list {
		if values[i] = toValue(item); values[i].Kind() == value.KindInvalid {
			return nil, values[i].Text()
		}
	}
	return arrayParam(kind, values), ""
}
