// Package migration reads migration files, and holds what the store and the engines
// share in order to apply them.
package migration

import (
	"context"
	"errors"
	"fmt"

	"github.com/isostore/isostore/store/driver"
)

// ErrBlocked is a statement that gave way to another transaction, and may be run again.
var ErrBlocked = errors.New("it was waiting for a lock that another transaction holds")

// RefusalError says why a migration is not run, and what to do about it. It quotes no row.
type RefusalError string

func (r RefusalError) Error() string { return string(r) }

// Refusef formats a [RefusalError].
func Refusef(format string, args ...any) error { return RefusalError(fmt.Sprintf(format, args...)) }

// Job is what is left to do of one file.
type Job struct {
	File *File
	Done int // of its statements

	// Expand is called just before a statement runs, and returns the SQL to run for it.
	Expand func(ctx context.Context, statement int) ([]string, error)

	// Record writes to the ledger how many of the file's statements are done.
	Record func(done int) error
}

// RunOn does the job. Any migrator but a [Runner] is given the statements in batches,
// each of which ends before a rebuild.
func (j Job) RunOn(ctx context.Context, m driver.Migrator) error {
	if runner, ok := m.(Runner); ok {
		return runner.Run(ctx, j)
	}
	_, guarded := m.(Inspector)
	for first := j.Done; ; {
		end := len(j.File.Statements)
		for _, r := range j.File.Rebuilds {
			if r.First == first {
				if _, err := j.Expand(ctx, first); err != nil {
					return err
				}
			} else if r.First > first && guarded {
				end = min(end, r.First)
			}
		}
		statements := make([]string, end-first)
		for i := range statements {
			statements[i] = withoutBlockComments(j.File.Backend, j.File.Statements[first+i])
		}
		err := m.Apply(ctx, statements, j.File.Atomic, func(n int) error { return j.Record(first + n) })
		if first = end; err != nil || end == len(j.File.Statements) {
			return err
		}
	}
}

// Runner is a driver.Migrator that takes a whole job. It is given only one, so that
// what a file sets in its session ends with that file.
type Runner interface {
	Run(ctx context.Context, job Job) error
}

// Locator is a driver.Driver on which a table's name may reach into several schemas.
type Locator interface {
	// CheckLocation returns a [RefusalError] if the ledger is not, or would not be, in the first.
	CheckLocation(ctx context.Context, ledger string) error
}

// Inspector is a driver.Migrator that reads the catalog.
type Inspector interface {
	// Inspect returns the parts of a table, or none if there is no such table.
	Inspect(ctx context.Context, table string) ([]Part, error)
}

// Part is something that a table has, or that depends on it.
type Part struct {
	Kind string // Column, Dependent, "index" or "trigger"
	Name string

	// SQL creates the part. Only SQLite gives it, and not for a column or a constraint.
	SQL string
}

// The kinds of [Part] that a rebuild treats apart.
const (
	Column    = "column"
	Dependent = "dependent" // a view, or a trigger of another table
)
