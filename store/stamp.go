package store

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/inplace"
	"github.com/isostore/isostore/store/value"
)

// maxAutoKey keeps generated integer keys exact in JavaScript.
const maxAutoKey = 1<<53 - 1

// stamped is a model that a write has changed, and how it was before.
type stamped[M any] struct {
	model  *M
	saved  M
	before value.Row
}

// stamps is what one call writes into models: keys, versions and times.
type stamps[M, K any] struct {
	repository BaseRepository[M, K]
	now        value.Value // NULL if the table has no times
	models     []stamped[M]
	waiting    waitingModels[M]
}

// stamps returns a record of changes to models that is undone if the call fails.
func (r BaseRepository[M, K]) stamps(c *call) *stamps[M, K] {
	s := &stamps[M, K]{repository: r}
	if r.mapping.Stamp != nil {
		c.undo = s.undo
	}
	if t := r.table; t.created != noColumn || t.updated != noColumn {
		s.now = r.db.now(r.table)
	}
	if r.table.serial != noColumn {
		c.keyless = s
	}
	return s
}

// now returns the time for a table's created and updated fields. The columns of an adopted one may hold only whole seconds.
func (db *database) now(t *table) value.Value {
	now := db.clock()
	if stepper, ok := db.driver.(inplace.Stepper); ok {
		now = now.Truncate(stepper.TimeStep(t.Table))
	}
	return value.Time(now)
}

// apply finishes a record for writing. A new one gets its auto key, version 1 and its
// times; another its next version and its updated time. The model gets them now, not
// after the write, because a private aggregate may refuse them, and then nothing must
// be written. Only one that waits for a serial key gets them later, with the key.
func (s *stamps[M, K]) apply(m *M, record Record, isNew bool) error {
	t, row := s.repository.table, record.Row
	if s.repository.mapping.Stamp == nil || !isNew && t.version == noColumn && t.updated == noColumn {
		return completeRecord(t.Table, record)
	}
	before := slices.Clone(row)
	t.stampRow(row, isNew, s.now)
	if err := completeRecord(t.Table, record); err != nil {
		return err
	}
	if isNew && t.awaitsKey(row) {
		return s.wait(m, before, row)
	}
	return s.writeBack(m, before, record)
}

// set changes one stamped column in a model and in its record.
func (s *stamps[M, K]) set(m *M, record Record, column int, v value.Value) error {
	before := slices.Clone(record.Row)
	record.Row[column] = v
	if e := checkStored(s.repository.table.Table, record.Row); e != nil {
		return e
	}
	return s.writeBack(m, before, record)
}

// writeBack gives a model, whose row was before, the stamped columns of the record.
// It may be called again for the same model.
func (s *stamps[M, K]) writeBack(m *M, before value.Row, record Record) error {
	stamp := s.repository.mapping.Stamp
	if stamp == nil || slices.Equal(record.Row, before) {
		return nil
	}
	entry := stamped[M]{m, *m, before}
	if err := stamp(m, record.Row); err != nil {
		detail := s.repository.table.Entity + " refused its new key, version or time: " + reasonWithoutValues(err, record)
		return &Error{kind: ErrInvalid, detail: detail, cause: err}
	}
	s.models = append(s.models, entry)
	return nil
}

// undo puts keys, versions and times back. If the write may have committed, new keys
// stay: they are the only way to find out, and make a second Create a duplicate.
func (s *stamps[M, K]) undo(maybeCommitted bool) {
	mapping := s.repository.mapping
	for _, entry := range slices.Backward(s.models) {
		if maybeCommitted {
			present := mapping.Encode(entry.model).Row
			for _, column := range mapping.Table.Key {
				entry.before[column] = present[column]
			}
		}
		// A private aggregate may refuse to be rebuilt without a key.
		if mapping.Stamp(entry.model, entry.before) != nil {
			*entry.model = entry.saved
		}
	}
}

// isNew reports whether a row shows that it was never stored: by its version if it has one, else by its key.
func (t *table) isNew(row value.Row) bool {
	if t.version != noColumn {
		return row[t.version].Int() == 0
	}
	return t.needsKey(row) || t.awaitsKey(row)
}

func (t *table) stampRow(row value.Row, isNew bool, now value.Value) {
	if isNew {
		t.fillKey(row)
		fillTime(row, t.created, now)
	}
	if t.version != noColumn {
		row[t.version] = nextVersion(row[t.version], isNew)
	}
	// An invalid value may be the verdict of the value object around the field.
	if t.updated != noColumn && row[t.updated].Kind() != value.KindInvalid {
		row[t.updated] = now
	}
}

func unsetTime(v value.Value) bool { return !v.Present() || v == value.Time(time.Time{}) }

// fillTime sets a time, if the table has the column and the row has none in it.
func fillTime(row value.Row, column int, now value.Value) {
	if column != noColumn && unsetTime(row[column]) {
		row[column] = now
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
