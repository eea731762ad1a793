package sqlexec

import (
	"bytes"
	"context"
	"database/sql"
	sqldriver "database/sql/driver"
	"encoding/gob"
	"fmt"
	"iter"
	"time"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/sqlcore"
	"github.com/isostore/isostore/store/internal/streaming"
)

// Row is one row of a stream. It is valid until the loop goes on.
type Row struct{ rows *sql.Rows }

// Scan is [sql.Rows.Scan].
func (r Row) Scan(dest ...any) error {
	if r.rows == nil {
		return fmt.Errorf("isostore: Scan: %w: there is no row: check the stream's error first", store.ErrInvalid)
	}
	return r.rows.Scan(dest...)
}

// Stream runs a statement that only reads, and yields its rows as they arrive. After
// an error it yields nothing more, and it never yields a row twice.
//
// The body of the loop may use the store, and the same transaction. If the loop falls
// some 4 MiB behind and pauses, the rest of the result waits in a temporary file.
func (e *Executor) Stream(ctx context.Context, query string, args ...any) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		for rows, err := range e.StreamBatches(ctx, query, args...) {
			if err != nil {
				yield(Row{}, err)
				return
			}
			for rows.Next() {
				if !yield(Row{rows}, nil) {
					return
				}
			}
		}
	}
}

// StreamBatches is [Executor.Stream] for a library that scans a whole *sql.Rows. Each
// holds the next few rows, and is closed when the loop goes on.
func (e *Executor) StreamBatches(ctx context.Context, query string, args ...any) iter.Seq2[*sql.Rows, error] {
	const op = "Stream"
	return func(yield func(*sql.Rows, error) bool) {
		encoded, err := e.prepare(op, args)
		if err == nil && writes(query) {
			err = fmt.Errorf("isostore: %s: %w: a statement that writes cannot stream, since its rows would come before its commit: use QueryContext", op, store.ErrInvalid)
		}
		if err != nil {
			yield(nil, err)
			return
		}
		source := streaming.Query[sqlcore.RawRow]{
			Run: func(ctx context.Context, s driver.Session, add func(sqlcore.RawRow, int)) error {
				return sqlcore.WithRaw(ctx, s, false, func(ctx context.Context, s sqlcore.RawSession) error {
					_, err := s.QueryRaw(ctx, query, false, encoded, func(row sqlcore.RawRow) { add(row, sizeOf(row)) })
					return err
				})
			},
			Encode: encodeBatch, Decode: decodeBatch,
		}
		for batch, err := range source.Batches(ctx, e.db) {
			if err != nil {
				yield(nil, err)
				return
			}
			if !yieldBatch(ctx, batch, yield) {
				return
			}
		}
	}
}

func yieldBatch(ctx context.Context, batch []sqlcore.RawRow, yield func(*sql.Rows, error) bool) bool {
	db := sql.OpenDB(&replay{columns: batch[0].Columns, rows: batch})
	defer db.Close()
	rows, err := db.QueryContext(context.WithoutCancel(ctx), "") //nolint:rowserrcheck // A replay has no error to give.
	if err != nil {
		yield(nil, err)
		return false
	}
	defer rows.Close()
	return yield(rows, nil)
}

func sizeOf(row sqlcore.RawRow) int {
	const overhead = 48
	size := overhead * (1 + len(row.Cells))
	for _, cell := range row.Cells {
		switch cell := cell.(type) {
		case string:
			size += len(cell)
		case []byte:
			size += len(cell)
		}
	}
	return size
}

// spooledBatch is a batch in a form that gob takes.
type spooledBatch struct {
	Columns []string
	Rows    [][]spooledCell
}

// spooledCell keeps a time apart, since gob would need it in a global register.
type spooledCell struct {
	Basic  sqldriver.Value
	Time   time.Time
	IsTime bool
}

func encodeBatch(batch []sqlcore.RawRow) ([]byte, error) {
	spooled := spooledBatch{batch[0].Columns, make([][]spooledCell, len(batch))}
	for i, row := range batch {
		cells := make([]spooledCell, len(row.Cells))
		for j, cell := range row.Cells {
			if cells[j].Time, cells[j].IsTime = cell.(time.Time); !cells[j].IsTime {
				cells[j].Basic = cell
			}
		}
		spooled.Rows[i] = cells
	}
	var data bytes.Buffer
	err := gob.NewEncoder(&data).Encode(spooled)
	return data.Bytes(), err
}

func decodeBatch(data []byte) ([]sqlcore.RawRow, error) {
	var spooled spooledBatch
	if err := gob.NewDecoder(bytes.NewReader(data)).Decode(&spooled); err != nil {
		return nil, err
	}
	batch := make([]sqlcore.RawRow, len(spooled.Rows))
	for i, cells := range spooled.Rows {
		batch[i] = sqlcore.RawRow{Columns: spooled.Columns, Cells: make([]sqldriver.Value, len(cells))}
		for j, cell := range cells {
			if b, ok := cell.Basic.([]byte); ok && b == nil {
				cell.Basic = []byte{} // gob makes an empty slice nil, which would scan as NULL.
			}
			if batch[i].Cells[j] = cell.Basic; cell.IsTime {
				batch[i].Cells[j] = cell.Time
			}
		}
	}
	return batch, nil
}
