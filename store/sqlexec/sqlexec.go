// Package sqlexec runs hand-written SQL on a MySQL, PostgreSQL or SQLite store.
// Applications reach it through their transactable.GetContextExecutor.
package sqlexec

import (
	"context"
	"database/sql"
	sqldriver "database/sql/driver"
	"fmt"
	"regexp"
	"slices"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/sqlcore"
)

// Executor is a boil.ContextExecutor whose statements join the open transaction
// and see its writes. It encodes times and decimals as the repositories do, and
// its errors have the store's kinds. Outside a transaction, a statement that meets
// a conflict is run again.
//
// A query's rows are all read before it returns, so they hold no connection, and
// the transaction can be used while they are scanned. For a large result, use
// [Executor.Stream].
type Executor struct {
	ctx context.Context //nolint:containedctx // For the methods of boil.Executor, which take none.
	db  *store.DB
}

// New returns an executor for the transaction that ctx carries, or else for the pool.
func New(ctx context.Context, db *store.DB) *Executor {
	return &Executor{ctx, db.Bind(ctx)}
}

// ExecContext runs a statement that returns no rows.
func (e *Executor) ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error) {
	var result sqldriver.Result
	err := e.do(ctx, "Exec", writes(query), args, func(ctx context.Context, s sqlcore.RawSession, args []sqlcore.RawArg) (err error) {
		result, err = s.ExecRaw(ctx, query, args)
		return err
	})
	if err != nil {
		return nil, err
	}
	return result, nil
}

// QueryContext runs a statement that returns rows.
func (e *Executor) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	db := e.query(ctx, query, args)
	defer db.Close()
	return db.QueryContext(context.WithoutCancel(ctx), "")
}

// QueryRowContext runs a statement that returns at most one row.
func (e *Executor) QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row {
	db := e.query(ctx, query, args)
	defer db.Close()
	return db.QueryRowContext(context.WithoutCancel(ctx), "")
}

// Exec is ExecContext with the context given to [New].
func (e *Executor) Exec(query string, args ...any) (sql.Result, error) {
	return e.ExecContext(e.ctx, query, args...)
}

// Query is QueryContext with the context given to [New].
func (e *Executor) Query(query string, args ...any) (*sql.Rows, error) {
	return e.QueryContext(e.ctx, query, args...)
}

// QueryRow is QueryRowContext with the context given to [New].
func (e *Executor) QueryRow(query string, args ...any) *sql.Row {
	return e.QueryRowContext(e.ctx, query, args...)
}

func (e *Executor) query(ctx context.Context, query string, args []any) *sql.DB {
	var answer replay
	write := writes(query)
	answer.err = e.do(ctx, "Query", write, args, func(ctx context.Context, s sqlcore.RawSession, args []sqlcore.RawArg) (err error) {
		answer.rows = nil
		answer.columns, err = s.QueryRaw(ctx, query, write, args, func(row sqlcore.RawRow) { answer.rows = append(answer.rows, row) })
		return err
	})
	return sql.OpenDB(&answer)
}

func (e *Executor) do(ctx context.Context, op string, write bool, args []any, fn func(context.Context, sqlcore.RawSession, []sqlcore.RawArg) error) error {
	encoded, err := e.prepare(op, args)
	if err != nil {
		return err
	}
	return e.db.Do(ctx, op, write, func(ctx context.Context, s driver.Session) error {
		return sqlcore.WithRaw(ctx, s, write, func(ctx context.Context, s sqlcore.RawSession) error { return fn(ctx, s, encoded) })
	})
}

// prepare refuses what cannot be sent.
func (e *Executor) prepare(op string, args []any) ([]sqlcore.RawArg, error) {
	if backend := e.db.Backend(); !sqlcore.Serves(backend) && !slices.ContainsFunc(e.db.Backends(), sqlcore.Serves) {
		return nil, fmt.Errorf("isostore: %s: %w: the %s backend has no database/sql executor", op, store.ErrInvalid, backend)
	}
	return encodeArgs(args)
}

var (
	// opaque matches comments, strings and quoted names.
	opaque    = regexp.MustCompile("(?s)--[^\n]*|/\\*.*?\\*/|'[^']*'|\"[^\"]*\"|`[^`]*`")
	readStart = regexp.MustCompile(`(?i)^[\s(]*(select|with|values|table|show|explain|describe)\b`)
	writeVerb = regexp.MustCompile(`(?i)\b(into|delete)\b|\bupdate\b[^;]*\bset\b`)
)

// writes reports whether a statement may write. The method cannot tell, since
// UPDATE ... RETURNING is a query.
func writes(query string) bool {
	query = opaque.ReplaceAllLiteralString(query, " ")
	return !readStart.MatchString(query) || writeVerb.MatchString(query)
}
