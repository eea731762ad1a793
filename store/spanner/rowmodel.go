package spanner

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"cloud.google.com/go/spanner"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/eager"
	"github.com/isostore/isostore/store/internal/render"
	"github.com/isostore/isostore/store/rowmodel"
	"github.com/isostore/isostore/store/value"
)

// Relation is a relation of the row model R, such as dbmodel.StaffRels.Tenant.
type Relation[R any] struct {
	load  func(ctx context.Context, exec *Executor, rows []*R, where driver.Cond) error
	where driver.Cond // what the related rows must meet besides
}

// NewRelation is for generated code. So that no aggregate is loaded by half, owned
// lists the related rows' own relations that are loaded with them.
func NewRelation[R, T any](relation rowmodel.Relation[R, T], owned ...Relation[T]) Relation[R] {
	return Relation[R]{load: func(ctx context.Context, exec *Executor, rows []*R, where driver.Cond) error {
		return eager.Load(relation, rows, func(keys []value.Row) ([]*T, error) {
			s := selectOf[T](lookUp(relation.Table, relation.Columns, keys, where))
			s.Load = owned
			return s.All(ctx, exec)
		})
	}}
}

// Load sets the relation in the R of each row. Related rows come in key order.
func (r Relation[R]) Load(ctx context.Context, exec *Executor, rows ...*R) error {
	if r.load == nil {
		return fmt.Errorf("isostore: Load: %w: the zero Relation leads nowhere; take one from a Rels of package dbmodel", store.ErrInvalid)
	}
	return r.load(ctx, exec, rows, r.where)
}

// lookUp returns the query for the table's rows whose columns hold one of the keys.
func lookUp(table *driver.Table, columns []int, keys []value.Row, also driver.Cond) driver.Query {
	match := driver.Cond{Op: driver.In, Column: columns[0], Values: slices.Concat(keys...)}
	if len(columns) > 1 {
		match = driver.Cond{Op: driver.Or, Conds: make([]driver.Cond, len(keys))}
		for i, key := range keys {
			for j, column := range columns {
				match.Conds[i].Conds = append(match.Conds[i].Conds, driver.Cond{Op: driver.Eq, Column: column, Value: key[j]})
			}
		}
	}
	return driver.Query{Table: table, Where: both(match, also), OrderBy: keyOrder(table)}
}

// FindRow returns the table's row that has the key, or [store.ErrNotFound]. Generated code calls it.
func FindRow[R any](ctx context.Context, exec *Executor, table *driver.Table, key value.Row) (*R, error) {
	if err := eager.CheckKey(key); err != nil {
		return nil, err
	}
	return selectOf[R](lookUp(table, table.Key, []value.Row{key}, driver.Cond{})).One(ctx, exec)
}

// InsertRow adds a row, whose first fields are the table's columns. It assigns a serial
// key that is zero. Generated code calls it.
func InsertRow[R any](ctx context.Context, exec *Executor, table *driver.Table, row *R) error {
	fields := reflect.ValueOf(row).Elem()
	if fields.Kind() != reflect.Struct || fields.NumField() < len(table.Columns) {
		return fmt.Errorf("isostore: Insert: %w: the row is nil, or not one of %s", store.ErrInvalid, table.Name)
	}
	serial := table.SerialKey()
	if serial < 0 || fields.Field(serial).Kind() != reflect.Int64 || fields.Field(serial).Int() != 0 {
		_, err := exec.Update(ctx, insertStatement(table, fields))
		return err
	}
	err := exec.do(ctx, "Insert", true, insertStatement(table, fields), func(ctx context.Context, s session, statement spanner.Statement) error {
		return s.withNewKeys(ctx, table, 1, func(s session, keys []int64) error {
			fields.Field(serial).SetInt(keys[0])
			statement.Params[parameterName(serial)] = keys[0]
			_, err := s.execute(ctx, statement)
			return err
		})
	})
	if err != nil && !errors.Is(err, store.ErrCommitUnknown) {
		fields.Field(serial).SetInt(0)
	}
	return err
}

func insertStatement(table *driver.Table, fields reflect.Value) spanner.Statement {
	sql := render.New(syntax)
	sql.InsertInto(render.HeadsOf(syntax, table))
	separator := "VALUES ("
	for i := range table.Columns {
		sql.Write(separator)
		sql.Param(fields.Field(i).Interface())
		separator = ", "
	}
	return spanner.Statement{SQL: sql.Cut() + ")", Params: parametersOf(&sql)}
}
