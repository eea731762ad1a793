package store

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/google/uuid"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// maxAutoKey keeps generated integer keys exact in JavaScript.
const maxAutoKey = 1<<53 - 1

// stamped is a model that was given a new key or version, and how it was before.
type stamped[M any] struct {
	model         *M
	saved         M
	before, after value.Row
}

// stamps is what one call has written into models.
type stamps[M, K any] struct {
	repository BaseRepository[M, K]
	models     []stamped[M]
}

// apply finishes a record for writing: a new one gets its auto key and version 1,
// and another its next version. The model gets them now, not after the write,
// because a private aggregate may refuse them, and then nothing must be written.
func (s *stamps[M, K]) apply(m *M, record Record, isNew bool) error {
	t, stamp := s.repository.table, s.repository.mapping.Stamp
	if stamp == nil || !isNew && t.version == noColumn {
		return completeRecord(t.Table, record)
	}
	row, before := record.Row, slices.Clone(record.Row)
	t.stampRow(row, isNew)
	if err := completeRecord(t.Table, record); err != nil || slices.Equal(row, before) {
		return err
	}
	entry := stamped[M]{m, *m, before, row}
	if err := stamp(m, row); err != nil {
		return &Error{kind: ErrInvalid, detail: t.Entity + " refused its new key or version: " + reasonWithoutValues(err, record), cause: err}
	}
	s.models = append(s.models, entry)
	return nil
}

// undo puts keys and versions back. If the write may have committed, new keys stay:
// they are the only way to find out, and make a second Create a duplicate.
func (s *stamps[M, K]) undo(maybeCommitted bool) {
	for _, entry := range slices.Backward(s.models) {
		if maybeCommitted {
			for _, column := range s.repository.table.Key {
				entry.before[column] = entry.after[column]
			}
		}
		// A private aggregate may refuse to be rebuilt without a key.
		if s.repository.mapping.Stamp(entry.model, entry.before) != nil {
			*entry.model = entry.saved
		}
	}
}

// isNew reports whether a row shows that it was never stored: by its version if it has one, else by its key.
func (t *table) isNew(row value.Row) bool {
	if t.version != noColumn {
		return row[t.version].Int() == 0
	}
	return t.needsKey(row)
}

func (t *table) stampRow(row value.Row, isNew bool) {
	if isNew {
		t.fillKey(row)
	}
	if t.version != noColumn {
		row[t.version] = nextVersion(row[t.version], isNew)
	}
}

func nextVersion(current value.Value, isNew bool) value.Value {
	switch {
	case isNew:
		return value.Int(1)
	case current.Int() == math.MaxInt64:
		return value.Invalid("is out of its type's range")
	}
	return value.Int(current.Int() + 1)
}

func unfilled(column *driver.Column, v value.Value) bool {
	return column.Auto && (blank(v) || v == value.Int(0))
}

func (t *table) needsKey(row value.Row) bool {
	return slices.ContainsFunc(t.Key, func(i int) bool { return unfilled(&t.Columns[i], row[i]) })
}

func (t *table) fillKey(row value.Row) {
	for _, i := range t.Key {
		switch column := &t.Columns[i]; {
		case !unfilled(column, row[i]):
		case column.Kind == value.KindInt:
			row[i] = value.Int(1 + rand.Int64N(maxAutoKey)) //nolint:gosec // The runtime seeds it from the system; a key is no secret.
		case column.Kind == value.KindUUID:
			row[i] = value.UUID(uuid.New())
		default:
			row[i] = value.String(uuid.NewString())
		}
	}
}
