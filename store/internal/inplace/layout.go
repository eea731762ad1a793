// Package inplace holds the rules for tables that isostore did not create, so that a call
// on one has the contract's result or an error that names the column.
//
// A driver learns from the catalogue, once, how its tables differ from isostore's own. The
// renderer then reads each such column through a template that gives what isostore's own would
// hold, beside a test that the column's index can serve. Writes are checked before they are sent.
package inplace

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Layout is what is known of a database's tables. A nil one says that they are all isostore's own.
type Layout struct {
	tables map[string]*Table // those that are not, by the model's names
	// unsettled holds the tables that no statement can use as they are: they are
	// missing, or do not fit. Each attempt looks at the catalogue again.
	unsettled map[string]bool
}

// Table returns the rules of a table, or nil if it needs none.
func (l *Layout) Table(name string) *Table {
	if l == nil {
		return nil
	}
	return l.tables[name]
}

// Learner keeps the layout of a driver's database. It is safe for concurrent use.
type Learner struct {
	backend string
	tables  []*driver.Table
	zone    *zone
	layout  atomic.Pointer[Layout]
	started atomic.Bool
	aliases atomic.Pointer[map[string]*Table]
}

// NewLearner returns a learner that has not yet looked at the database.
func NewLearner(backend string, config *driver.Config) *Learner {
	l := &Learner{backend: backend, tables: config.Tables}
	if backend != backends.Spanner { // All its times have a zone.
		l.zone = newZone(config.StoredZone)
	}
	l.forget()
	return l
}

func (l *Learner) forget() {
	layout := &Layout{unsettled: map[string]bool{}}
	for _, table := range l.tables {
		layout.unsettled[table.Name] = true
	}
	l.publish(layout)
}

func (l *Learner) publish(layout *Layout) {
	l.addAliases(layout)
	if len(layout.tables)+len(layout.unsettled) == 0 {
		layout = nil
	}
	l.layout.Store(layout)
}

// Own reports whether every table is known to be isostore's own.
func (l *Learner) Own() bool { return l.layout.Load() == nil }

// Known returns the layout as it was last learnt.
func (l *Learner) Known() *Layout { return l.layout.Load() }

// Start learns the layout, unless it has been.
func (l *Learner) Start(ctx context.Context, catalog live.Catalog) error {
	if l.started.Load() || l.Own() {
		return nil
	}
	return l.learn(ctx, catalog)
}

// Migrated learns what a migration has changed. If it cannot, the next statement does.
func (l *Learner) Migrated(ctx context.Context, catalog live.Catalog) {
	if !l.Own() && l.learn(ctx, catalog) != nil {
		l.forget()
	}
}

// For returns the layout for a statement on a table, which may have links to others.
func (l *Learner) For(ctx context.Context, catalog live.Catalog, table *driver.Table) (*Layout, error) {
	layout := l.layout.Load()
	if layout == nil || len(layout.unsettled) == 0 || layout.firstUnsettled(table) == "" {
		return layout, nil
	}
	if err := l.learn(ctx, catalog); err != nil {
		return nil, err
	}
	layout = l.layout.Load()
	if t := layout.Table(layout.firstUnsettled(table)); t != nil {
		return nil, t.misfit
	}
	return layout, nil // The engine says what is missing.
}

func (l *Layout) firstUnsettled(table *driver.Table) string {
	if l == nil {
		return ""
	}
	if l.unsettled[table.Name] {
		return table.Name
	}
	for _, column := range table.Columns[table.Stored():] {
		if link := column.Expr.Link; link != nil {
			if name := l.firstUnsettled(link.Table); name != "" {
				return name
			}
		}
	}
	return ""
}

func (l *Learner) learn(ctx context.Context, catalog live.Catalog) error {
	schema, err := live.ReadColumns(ctx, l.backend, catalog)
	if err != nil {
		return err
	}
	layout := &Layout{tables: map[string]*Table{}, unsettled: map[string]bool{}}
	needsRules := func(model *driver.Table) bool { return schema.Adopted(model) || l.shiftsTimes(model) }
	var adopted []*driver.Table
	for _, model := range l.tables {
		switch {
		case schema.Table(model.Name) == nil:
			layout.unsettled[model.Name] = true
		case needsRules(model):
			adopted = append(adopted, model)
		}
	}
	if len(adopted) > 0 {
		if err := schema.ReadRest(ctx, catalog); err != nil {
			return err
		}
		schema.FindSignature(l.tables)
		adopted = slices.DeleteFunc(adopted, func(model *driver.Table) bool { return !needsRules(model) })
	}
	for _, model := range adopted {
		t := newTable(schema, model, l.zone)
		if layout.tables[model.Name] = t; t.misfit != nil {
			layout.unsettled[model.Name] = true
		}
	}
	// Where migrations are run, a rule that is missing is one that they are yet to add.
	if !schema.Migrated {
		layout.closeGaps(schema, adopted)
	}
	l.publish(layout)
	l.started.Store(true)
	return nil
}

// shiftsTimes reports whether the zone applies to a table, even if that is isostore's own.
func (l *Learner) shiftsTimes(model *driver.Table) bool {
	return l.zone != nil && l.backend != backends.PostgreSQL &&
		slices.ContainsFunc(model.Columns, func(c driver.Column) bool { return c.Kind == value.KindTime })
}

// closeGaps refuses the writes that count on a rule which the database does not keep.
func (l *Layout) closeGaps(schema *live.Schema, adopted []*driver.Table) {
	for _, model := range adopted {
		for _, gap := range schema.Gaps(model) {
			refusal := refusef("", "the database does not keep a rule of the model: %s; change the one to match the other, and open the store again", gap.Text)
			if t := l.tables[gap.Writes]; t != nil {
				t.noWrites = refusal
			}
			if t := l.tables[gap.Deletes]; t != nil {
				t.noDeletes = refusal
			}
		}
	}
}

// Stepper is a driver that may have tables whose times are coarser than isostore's own.
type Stepper interface {
	// TimeStep returns what the times that the store sets in a table must be multiples of, or zero.
	TimeStep(table *driver.Table) time.Duration
}

// TimeStep implements [Stepper].
func (l *Learner) TimeStep(table *driver.Table) time.Duration {
	if t := l.Known().Table(table.Name); t != nil {
		return t.timeStep()
	}
	return 0
}
