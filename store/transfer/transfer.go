// Package transfer moves all the data of one database to another, on any backend,
// and checks that two databases hold the same. [Copy] and [Verify] read one snapshot.
// A [Move] keeps up with a service that goes on writing, and then switches it over.
//
// All work on stored rows, so keys, versions, owned children and soft-deleted rows
// are kept exactly, and stream them in constant memory.
// Unlike other errors of the store, those here name a row by its key.
package transfer

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
)

// The reasons why a copy is refused, or a verification fails.
var (
	// ErrTargetNotEmpty is a copy, without Resume, to a target that holds rows.
	ErrTargetNotEmpty = errors.New("the target is not empty")

	// ErrSourceChanged is a resumed copy whose target is not the start of a copy of
	// the source as it now is.
	ErrSourceChanged = errors.New("the source has changed since the copy began, or the target holds other data")

	// ErrDifferent is a verification that found a difference.
	ErrDifferent = errors.New("the databases differ")
)

// Options are those of [Copy] and [Verify].
type Options struct {
	// Resume lets Copy finish a copy that was interrupted.
	Resume bool

	// DropUnmodelled lets Copy leave behind the columns of adopted tables that no field holds.
	DropUnmodelled bool

	// Progress, if set, is called when a table is begun and after each batch of its rows.
	Progress func(Progress)
}

// Progress says how far one pass over one table has come.
type Progress struct {
	Step        string // "check" (what a resumed copy finds, or a move's source), "copy", "link" (references left for last) or "verify"
	Table       string
	Done, Total int64 // rows of the source

	// Left estimates how long the step of a [Move] still takes, over all tables. It is zero if that is not known.
	Left time.Duration
}

// Report is the result of a verification.
type Report struct {
	Tables []TableReport `json:"tables"`
}

// TableReport compares one table.
type TableReport struct {
	Name      string       `json:"name"`
	Source    int64        `json:"source_rows"`
	Target    int64        `json:"target_rows"`
	Differing int64        `json:"differing_rows"`
	First     []Difference `json:"first_differences,omitempty"` // at most ten, in the order of their keys
}

// Difference is a row that is not the same in both databases.
type Difference struct {
	Key     string   `json:"key"`               // such as id="a1"
	Kind    string   `json:"kind"`              // "missing" from the target, "extra" in it, or "changed"
	Columns []string `json:"columns,omitempty"` // that changed
}

// String describes the difference, without the row's other values.
func (d Difference) String() string {
	switch d.Kind {
	case missing:
		return d.Key + " is missing from the target"
	case extra:
		return d.Key + " is only in the target"
	default:
		return d.Key + " differs in " + joinNames(d.Columns)
	}
}

// The kinds of [Difference].
const (
	missing = "missing"
	extra   = "extra"
	changed = "changed"
)

// job is one copy or verification.
type job struct {
	from, to *store.DB
	options  Options
}

func newJob(from, to *store.DB, options Options) (*job, error) {
	switch {
	case from == nil || to == nil:
		return nil, fmt.Errorf("%w: a database is nil", store.ErrInvalid)
	case from == to:
		return nil, errSameDatabase
	case !slices.EqualFunc(from.Tables(), to.Tables(), sameLayout):
		return nil, fmt.Errorf("%w: the two databases were opened with different schemas", store.ErrInvalid)
	}
	return &job{from, to, options}, nil
}

var errSameDatabase = fmt.Errorf("%w: the target is the source itself", store.ErrInvalid)

func sameLayout(a, b *driver.Table) bool {
	return a.Name == b.Name && slices.Equal(a.Key, b.Key) &&
		slices.EqualFunc(a.Columns, b.Columns, func(a, b driver.Column) bool { return a.Name == b.Name && a.Kind == b.Kind })
}

// meter reports the progress of one pass.
type meter struct {
	Progress
	report func(Progress)
}

func (j *job) meter(step string, table *driver.Table, done, total int64) *meter {
	m := &meter{Progress{Step: step, Table: table.Name, Done: done, Total: total}, j.options.Progress}
	m.advance(0)
	return m
}

func (m *meter) advance(rows int) {
	if m.Done += int64(rows); m.report != nil {
		m.report(m.Progress)
	}
}
