package store

import (
	"context"
	"slices"

	"github.com/isostore/isostore/store/value"
)

// A serial key is the one stamp that is known only after the insert. So its model waits,
// and a key that cannot stand is taken back with the transaction.

const usedUp = "has used up the values of its type; give it a wider one"

// keylessModels is the models of a call that wait for a serial key.
type keylessModels interface {
	// give writes the stored form of a record into the model that was encoded as row.
	give(row value.Row, stored Record) error

	// mayRefuse reports whether give can fail.
	mayRefuse() bool
}

// waitingModels finds each model by the first cell of its record's row.
type waitingModels[M any] struct {
	byRow map[*value.Value]stamped[M]
	seen  map[*M]bool
}

func (s *stamps[M, K]) wait(m *M, before, row value.Row) error {
	w, t := &s.waiting, s.repository.table
	if w.byRow == nil {
		w.byRow, w.seen = map[*value.Value]stamped[M]{}, map[*M]bool{}
	}
	if w.seen[m] {
		return fieldError(ErrDuplicateKey, &t.Columns[t.serial], "can hold one key, but the model is given twice")
	}
	w.byRow[&row[0]], w.seen[m] = stamped[M]{model: m, before: before}, true
	return nil
}

func (s *stamps[M, K]) give(row value.Row, stored Record) error {
	waiting, ok := s.waiting.byRow[&row[0]]
	if !ok {
		return nil
	}
	return s.writeBack(waiting.model, waiting.before, stored)
}

func (s *stamps[M, K]) mayRefuse() bool { return !s.repository.mapping.StampNeverFails }

func (t *table) awaitsKey(row value.Row) bool {
	return t.serial != noColumn && row[t.serial] == value.Int(0)
}

// checkGivenKey refuses a key for a new row that the database would never assign.
func (t *table) checkGivenKey(row value.Row) error {
	if t.serial != noColumn && row[t.serial].Int() < 0 {
		return fieldError(ErrInvalidID, &t.Columns[t.serial], "is a serial key, so it is positive, or zero to be assigned")
	}
	return nil
}

func (t *table) errOutOfKeys() *Error { return fieldError(ErrLimit, &t.Columns[t.serial], usedUp) }

// mayRefuseKey reports whether a key that the engine assigns may have to be taken back.
func (c *call) mayRefuseKey() bool {
	column := &c.table.Columns[c.table.serial]
	return column.Max != 0 || column.Valid != nil || c.keyless.mayRefuse()
}

// insertKeyless stores records that wait for a serial key, gives their models the keys,
// and returns the records with them. The given ones stay as they are, for a retry.
func (c *call) insertKeyless(ctx context.Context, s session, records []Record) ([]Record, error) {
	t := c.table
	rows := make([]value.Row, len(records))
	for i, record := range records {
		rows[i] = slices.Clone(record.Row)
		rows[i][t.serial] = value.Value{}
	}
	if err := s.insertChunks(ctx, t.Table, c.db.insertChunks(t.Table, rows)); err != nil {
		return nil, err
	}
	stored := make([]Record, len(records))
	for i, record := range records {
		key := rows[i][t.serial]
		stored[i] = Record{Row: rows[i], Owned: withRoot(record.Owned, key)}
		err := t.checkAssigned(key)
		if err == nil {
			err = c.keyless.give(record.Row, stored[i])
		}
		if e := own(err); e != nil {
			e.endsTx = true // The rows are written.
			return nil, e
		}
	}
	return stored, nil
}

func (t *table) checkAssigned(key value.Value) error {
	switch column := &t.Columns[t.serial]; {
	case key.Kind() != value.KindInt || key.Int() < 1:
		return fieldError(ErrInvalid, column, "was given no positive key by the database: check that its column is a serial one")
	case column.Max != 0 && key.Int() > column.Max:
		return t.errOutOfKeys()
	case column.Valid != nil && !column.Valid(key):
		return fieldError(ErrInvalid, column, "was given a key that its type's Valid method refuses")
	}
	return nil
}

// withRoot returns a copy of complete children, under the root with that key.
func withRoot(owned [][]value.Row, key ...value.Value) [][]value.Row {
	copies := make([][]value.Row, len(owned))
	for i, children := range owned {
		for _, child := range children {
			child = slices.Clone(child)
			copy(child[len(child)-1-len(key):], key) // The position follows it.
			copies[i] = append(copies[i], child)
		}
	}
	return copies
}
