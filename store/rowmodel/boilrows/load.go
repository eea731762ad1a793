package boilrows

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"reflect"
	"strings"

	"github.com/aarondl/sqlboiler/v4/boil"
	"github.com/aarondl/sqlboiler/v4/drivers"
	"github.com/aarondl/sqlboiler/v4/queries"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/eager"
	"github.com/isostore/isostore/store/internal/sqlcore"
	"github.com/isostore/isostore/store/rowmodel"
	"github.com/isostore/isostore/store/value"
)

// Find returns the table's row that has the key, or sql.ErrNoRows. It fills the given
// columns, or else all.
func Find[R any](ctx context.Context, exec boil.ContextExecutor, dialect *drivers.Dialect, table *driver.Table, key value.Row, columns []string) (*R, error) {
	if err := eager.CheckKey(key); err != nil {
		return nil, err
	}
	q, row := lookUp(dialect, table, table.Key, []value.Row{key}), new(R)
	queries.SetSelect(q, columns)
	switch err := q.Bind(ctx, exec, row); {
	case errors.Is(err, sql.ErrNoRows):
		return nil, sql.ErrNoRows
	case err != nil:
		return nil, err
	}
	return row, nil
}

// Load does the work of a row model's eager loader, whose arguments bound and mods it
// takes. Related rows come in the order of the mods, then by key. So that no aggregate
// is loaded by half, owned names their own relationships that are loaded with them.
func Load[R, T any](ctx context.Context, exec boil.ContextExecutor, dialect *drivers.Dialect, bound any, mods queries.Applicator,
	relation rowmodel.Relation[R, T], owned ...string,
) error {
	rows, err := rowsOf[R](bound)
	if err != nil {
		return err
	}
	return eager.Load(relation, rows, func(keys []value.Row) (found []*T, err error) {
		q := lookUp(dialect, relation.Table, relation.Columns, keys)
		for _, name := range owned {
			queries.AppendLoad(q, name)
		}
		if mods != nil {
			mods.Apply(q)
		}
		queries.AppendOrderBy(q, names(dialect, relation.Table, relation.Table.Key))
		err = q.Bind(ctx, exec, &found)
		return found, err
	})
}

// rowsOf returns the rows in what a query was bound to: a row model, a slice of them,
// or structs that embed one.
func rowsOf[R any](bound any) (rows []*R, err error) {
	if row, ok := bound.(*R); ok {
		return []*R{row}, nil
	}
	v := reflect.Indirect(reflect.ValueOf(bound))
	if slice := reflect.TypeOf(rows); v.IsValid() && v.CanConvert(slice) {
		rows, _ = reflect.TypeAssert[[]*R](v.Convert(slice))
		return rows, nil
	}
	if row := new(R); v.Kind() == reflect.Struct && queries.SetFromEmbeddedStruct(&row, &bound) {
		return []*R{row}, nil
	}
	if v.Kind() == reflect.Slice && queries.SetFromEmbeddedStruct(&rows, bound) {
		return rows, nil
	}
	return nil, fmt.Errorf("isostore: Load: %w: a %T holds no %T", store.ErrInvalid, bound, new(R))
}

// lookUp returns the query for the table's rows whose columns hold one of the keys.
func lookUp(dialect *drivers.Dialect, table *driver.Table, columns []int, keys []value.Row) *queries.Query {
	marks := make([]string, len(columns))
	for i, column := range columns {
		marks[i] = "?"
		// Of the three, only MySQL has LastInsertID, and it would compare text with a decimal as floats.
		if table.Columns[column].Kind == value.KindDecimal && dialect.UseLastInsertID {
			marks[i] = "CAST(? AS DECIMAL(38,9))"
		}
	}
	tuple := strings.Join(marks, ", ")
	if len(columns) > 1 {
		tuple = "(" + tuple + ")"
	}
	args := make([]any, 0, len(keys)*len(columns))
	for _, key := range keys {
		for _, v := range key {
			if v.Kind() == value.KindTime {
				args = append(args, v.Time())
			} else {
				args = append(args, sqlcore.Arguments("")(v.Kind(), v))
			}
		}
	}
	q := new(queries.Query)
	queries.SetDialect(q, dialect)
	queries.SetFrom(q, quote(dialect, table.Name))
	queries.AppendWhere(q, "("+names(dialect, table, columns)+") IN ("+tuple+strings.Repeat(", "+tuple, len(keys)-1)+")", args...)
	return q
}

func names(dialect *drivers.Dialect, table *driver.Table, columns []int) string {
	quoted := make([]string, len(columns))
	for i, column := range columns {
		quoted[i] = quote(dialect, table.Name) + "." + quote(dialect, table.Columns[column].Name)
	}
	return strings.Join(quoted, ", ")
}

func quote(dialect *drivers.Dialect, name string) string {
	return string(dialect.LQ) + name + string(dialect.RQ)
}
