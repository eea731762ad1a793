package spanner

import (
	"context"

	"cloud.google.com/go/spanner"
	"cloud.google.com/go/spanner/apiv1/spannerpb"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/render"
	"github.com/isostore/isostore/store/internal/tunnel"
	"github.com/isostore/isostore/store/value"
)

// runner is a transaction, or the database, which makes one for each call.
type runner interface {
	read(ctx context.Context, fn func(context.Context, Reader) error) error
	write(ctx context.Context, statement spanner.Statement) (int64, error)

	// atomically calls fn with the transaction, or with a new one that it commits.
	atomically(ctx context.Context, fn func(*transaction) error) error
}

// session turns the driver's statements into Spanner's.
type session struct {
	runner      runner
	onStatement func(ctx context.Context, text string)
	dialect     *dialect
}

func (s session) Select(ctx context.Context, query driver.Query, yield func(value.Row)) error {
	read := query.Table
	if query.Groups != nil {
		read = query.Groups.Table
	}
	adopted, err := s.meet(ctx, read)
	if err != nil {
		return err
	}
	row := make(value.Row, query.Width())
	keys, ok := pinnedKeys(&query)
	if !ok || adopted != nil { // Its key may descend.
		write := func(sql *render.Statement) { sql.Select(render.Heads{}, &query) }
		return s.renderQuery(ctx, write, func(stored *spanner.Row) { yield(decodeRow(row, &query, stored)) })
	}
	picked := query.Columns
	if picked != nil {
		query.Columns, row = nil, make(value.Row, len(query.Table.Columns))
	}
	var matched int64
	return s.readKeys(ctx, &query, keys, func(stored *spanner.Row) {
		if !query.Where.Match(decodeRow(row, &query, stored)) {
			return
		}
		if matched++; matched > query.Offset && (query.Limit == 0 || matched-query.Offset <= query.Limit) {
			if picked != nil {
				yield(row.Pick(picked))
			} else {
				yield(row)
			}
		}
	})
}

// pinnedKeys returns the keys to read, if the Read API can answer the query. It
// needs no query plan, and gives rows in the order of their keys.
func pinnedKeys(query *driver.Query) (spanner.KeySet, bool) {
	// It reads whole rows, which is no waste if they are about to be written.
	if query.Columns != nil && query.Lock != driver.ForUpdate || query.Partition != nil || query.Table.Stored() < len(query.Table.Columns) {
		return nil, false
	}
	key := query.Table.Key
	for i, term := range query.OrderBy[:min(len(query.OrderBy), len(key))] {
		if term.Desc || term.Column != key[i] {
			return nil, false
		}
	}
	tuples, ok := query.Where.Pins(key)
	if !ok {
		return nil, false
	}
	keys := make([]spanner.Key, len(tuples))
	for i, tuple := range tuples {
		for _, v := range tuple {
			if !v.Present() {
				return nil, false
			}
			keys[i] = append(keys[i], encode(v).AsInterface())
		}
	}
	return spanner.KeySetFromKeys(keys...), len(keys) > 0
}

func (s session) readKeys(ctx context.Context, query *driver.Query, keys spanner.KeySet, yield func(*spanner.Row)) error {
	columns := make([]string, len(query.Table.Columns))
	for i := range columns {
		columns[i] = query.Table.Columns[i].Name
	}
	var options spanner.ReadOptions
	if syntax.LockHints[query.Lock] == exclusiveHint {
		options.LockHint = spannerpb.ReadRequest_LOCK_HINT_EXCLUSIVE
	}
	s.log(ctx, "READ "+query.Table.Name)
	return s.each(ctx, yield, func(ctx context.Context, r Reader) *spanner.RowIterator {
		return r.ReadWithOptions(ctx, query.Table.Name, keys, columns, &options)
	})
}

func (s session) query(ctx context.Context, statement spanner.Statement, yield func(*spanner.Row)) error {
	s.log(ctx, statement.SQL)
	return s.each(ctx, yield, func(ctx context.Context, r Reader) *spanner.RowIterator { return r.Query(ctx, statement) })
}

func (s session) each(ctx context.Context, yield func(*spanner.Row), open func(context.Context, Reader) *spanner.RowIterator) error {
	return s.explainFence(ctx, s.runner.read(ctx, func(ctx context.Context, r Reader) error {
		return open(ctx, r).Do(func(row *spanner.Row) error {
			yield(row)
			return nil
		})
	}))
}

func (s session) execute(ctx context.Context, statement spanner.Statement) (int64, error) {
	s.log(ctx, statement.SQL)
	count, err := s.runner.write(ctx, statement)
	return count, s.explainFence(ctx, err)
}

func (s session) log(ctx context.Context, text string) {
	if s.onStatement != nil {
		s.onStatement(ctx, text)
	}
}

func (s session) Count(ctx context.Context, table *driver.Table, where driver.Cond) (count int64, err error) {
	if tunnel.Carries(table) {
		return 0, tunnel.Deliver(ctx, s)
	}
	if _, err := s.meet(ctx, table); err != nil {
		return 0, err
	}
	err = s.renderQuery(ctx, func(sql *render.Statement) { sql.Count(table, &where) }, func(row *spanner.Row) {
		count = decode(value.KindInt, row.ColumnValue(0)).Int()
	})
	return count, err
}
