package spanner

import (
	"context"
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/inplace"
	"github.com/isostore/isostore/store/internal/render"
	"github.com/isostore/isostore/store/value"
)

var _ inplace.Stepper = (*database)(nil)

// TimeStep implements [inplace.Stepper].
func (db *database) TimeStep(table *driver.Table) time.Duration { return db.learner.TimeStep(table) }

// dialect is the syntax of one database, with what is known of its tables.
type dialect struct {
	*render.Dialect
	learner *inplace.Learner
	// catalog reads outside any transaction, which Spanner requires, and logs nothing.
	catalog *database
}

// meet readies the session for a statement on a table, and returns the table's rules if it needs any.
func (s session) meet(ctx context.Context, table *driver.Table) (*inplace.Table, error) {
	layout, err := s.dialect.learner.For(ctx, s.dialect.catalog, table)
	return layout.Table(table.Name), err
}

// translate puts the names in the error of a write as the model has them.
func translate(t *inplace.Table, err error) error {
	if t == nil || err == nil {
		return err
	}
	fault := classify(err)
	if fault.Code != driver.Duplicate && fault.Code != driver.Reference {
		return err
	}
	fault, _ = t.Translate(fault)
	return &faultError{Fault: fault, cause: err}
}

// updateEach stands in for a listed update, whose statement must name every column of the table.
func (tx *transaction) updateEach(ctx context.Context, table *driver.Table, set []driver.Assignment) (count int64, _ error) {
	for _, row := range driver.ListedRows(set) {
		own := make([]driver.Assignment, len(set))
		for i, a := range set {
			own[i] = driver.Assignment{Column: a.Column, Value: row[a.From.Column]}
		}
		where := keyPart{[]value.Row{row[:len(table.Key)]}}.cond(table.Key)
		n, err := tx.renderDML(ctx, func(sql *render.Statement) { sql.Update(table, &where, own) })
		if err != nil {
			return 0, err
		}
		count += n
	}
	return count, nil
}
