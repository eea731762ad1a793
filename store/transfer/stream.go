package transfer

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// A batch is large enough to hide a round trip, and fits any engine's packets.
const (
	batchRows  = 2000
	batchBytes = 2 << 20
	valueBytes = 32 // in memory, before its text
)

// batches reads a query's rows in the order of their keys. It runs inside an ROTx,
// and reads ahead, so that the source and the target work at the same time.
// Leaving the loop early ends that transaction.
func batches(ctx context.Context, db *store.DB, query driver.Query) iter.Seq2[[]value.Row, error] {
	query.OrderBy = keyOrder(query.Table)
	return readAhead(ctx, query.Table, func(ctx context.Context, send func([]value.Row)) error {
		return db.Do(ctx, "Select", false, func(ctx context.Context, s driver.Session) error { return selectBatches(ctx, s, query, send) })
	})
}

// readAhead yields the batches that read sends, which runs one batch ahead of the loop.
func readAhead(ctx context.Context, table *driver.Table, read func(context.Context, func([]value.Row)) error) iter.Seq2[[]value.Row, error] {
	return func(yield func([]value.Row, error) bool) {
		ctx, cancel := context.WithCancel(ctx)
		ready := make(chan []value.Row, 1)
		var err error
		go func() {
			defer close(ready)
			err = read(ctx, func(batch []value.Row) { ready <- batch })
		}()
		defer func() {
			cancel()
			for range ready { //nolint:revive // Draining lets the reader see that it was cancelled.
			}
		}()
		for batch := range ready {
			if !yield(batch, nil) {
				return
			}
		}
		if err != nil {
			yield(nil, fmt.Errorf("read %s: %w", table.Name, err))
		}
	}
}

func selectBatches(ctx context.Context, s driver.Session, query driver.Query, send func([]value.Row)) error {
	var batch []value.Row
	var size int
	err := s.Select(ctx, query, func(row value.Row) {
		batch = append(batch, slices.Clone(row))
		if size += sizeOf(row); len(batch) == batchRows || size >= batchBytes {
			send(batch)
			batch, size = make([]value.Row, 0, len(batch)), 0
		}
	})
	if err == nil && len(batch) > 0 {
		send(batch)
	}
	return err
}

func sizeOf(rows ...value.Row) (size int) {
	for _, row := range rows {
		for _, v := range row {
			size += valueBytes + len(v.Text())
		}
	}
	return size
}

// cursor steps through batches one row at a time.
type cursor struct {
	pull  func() ([]value.Row, error, bool)
	stop  func()
	meter *meter // or nil
	rows  []value.Row
	count int64
	err   error
}

func newCursor(rows iter.Seq2[[]value.Row, error], m *meter) *cursor {
	c := &cursor{meter: m}
	c.pull, c.stop = iter.Pull2(rows)
	return c
}

// next returns nil at the end, and after an error.
func (c *cursor) next() value.Row {
	if len(c.rows) == 0 && c.err == nil {
		if c.rows, c.err, _ = c.pull(); c.meter != nil && len(c.rows) > 0 {
			c.meter.advance(len(c.rows))
		}
	}
	if len(c.rows) == 0 {
		return nil
	}
	row := c.rows[0]
	c.rows = c.rows[1:]
	c.count++
	return row
}

func count(ctx context.Context, db *store.DB, table *driver.Table, where driver.Cond) (n int64, err error) {
	err = db.Do(ctx, "Count", false, func(ctx context.Context, s driver.Session) (err error) {
		n, err = s.Count(ctx, table, where)
		return err
	})
	if err != nil {
		return 0, fmt.Errorf("count %s: %w", table.Name, err)
	}
	return n, nil
}

func keyOrder(table *driver.Table) []driver.Order {
	order := make([]driver.Order, len(table.Key))
	for i, column := range table.Key {
		order[i].Column = column
	}
	return order
}

// formatKey spells a row's key for a person to look up.
func formatKey(table *driver.Table, row value.Row) string {
	parts := make([]string, len(table.Key))
	for i, column := range table.Key {
		parts[i] = table.Columns[column].Name + "=" + kinds.Show(row[column])
	}
	return joinNames(parts)
}

func joinNames(names []string) string { return strings.Join(names, ", ") }
