package transfer

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
)

// Copy migrates the target, gives it every row of one snapshot of the source, and
// verifies it against that snapshot. It never writes to the source. Nothing else
// may write to the target meanwhile.
//
// The target must be empty. Rows go in the order of their keys, so an interrupted
// copy leaves the start of each table, and needs no other record: with
// [Options.Resume], Copy checks that start against the source and goes on from it.
func Copy(ctx context.Context, from, to *store.DB, options Options) (report Report, err error) {
	j, err := newJob(from, to, options)
	if err != nil {
		return Report{}, err
	}
	if err := j.prepare(ctx); err != nil {
		return Report{}, err
	}
	// If the snapshot is lost to a conflict, the next attempt resumes this one.
	err = from.ROTx(ctx, func(ctx context.Context) (err error) {
		plan := stages(from.Tables())
		for _, pass := range []func(context.Context, *stage) error{j.checkStart, j.copyRows, j.linkRows} {
			for _, s := range plan {
				if err := pass(ctx, s); err != nil {
					return err
				}
			}
		}
		report, err = j.verify(ctx)
		return err
	})
	return report, err
}

// prepare refuses a wrong source or target before it changes anything, and then
// migrates the target.
func (j *job) prepare(ctx context.Context) error {
	if err := j.checkMigrations(ctx); err != nil {
		return err
	}
	if err := j.checkUnmodelled(ctx); err != nil {
		return err
	}
	switch err := j.checkEmpty(ctx); {
	case err == nil:
		return j.migrateEmpty(ctx)
	case errors.Is(err, ErrTargetNotEmpty) && j.options.Resume:
		return inTarget(j.to.MigrateAfterDeploy(ctx))
	default:
		return err
	}
}

func (j *job) checkEmpty(ctx context.Context) error {
	occupied, err := j.occupied(ctx)
	if err == nil && occupied != nil {
		return fmt.Errorf("%w: its table %s has rows", ErrTargetNotEmpty, occupied.Name)
	}
	return err
}

// migrateEmpty migrates a target that is empty, and leaves it so.
func (j *job) migrateEmpty(ctx context.Context) error {
	if err := j.to.MigrateAfterDeploy(ctx); err != nil {
		return inTarget(err)
	}
	return inTarget(j.removeSeeds(ctx))
}

func (j *job) checkMigrations(ctx context.Context) error {
	source, err := j.from.MigrationStatus(ctx)
	if err != nil {
		return inSource(err)
	}
	for _, state := range source {
		if state.Unknown {
			return fmt.Errorf("%w: the source has had the migration %s, which this project lacks", store.ErrInvalid, state.Name)
		}
		// The target will have had it, and the source's rows may not fit until they have too.
		if state.Waiting {
			return fmt.Errorf("%w: in the source, the migration %s waits: once the previous binary is gone, run `isostore migrate --after-deploy`",
				store.ErrInvalid, state.Name)
		}
		if state.AppliedAt.IsZero() {
			return fmt.Errorf("%w: the source lacks the migration %s: check its URL, or migrate it first (with --baseline, if isostore did not create it)", store.ErrInvalid, state.Name)
		}
	}
	target, err := j.to.MigrationStatus(ctx)
	if err != nil {
		return inTarget(err)
	}
	// URLs can differ and name one database. Its ledger, timed to the microsecond, cannot.
	if len(source) > 0 && j.from.Backend() == j.to.Backend() && slices.Equal(source, target) {
		return fmt.Errorf("%w, or a clone of it: both were migrated at the same instant", errSameDatabase)
	}
	return nil
}

// occupied returns a table of the target that has rows, or nil.
func (j *job) occupied(ctx context.Context) (*driver.Table, error) {
	for _, table := range j.to.Tables() {
		n, err := count(ctx, j.to, table, driver.Cond{})
		if e, ok := errors.AsType[*store.Error](err); ok && e.Unwrap() != nil && j.to.Driver().Classify(e.Unwrap()).Code == driver.NoSchema {
			continue
		}
		if err != nil || n > 0 {
			return table, inTarget(err)
		}
	}
	return nil, nil //nolint:nilnil // No table is an answer.
}

// removeSeeds empties a target that was empty until it was migrated. The source had
// the same rows from its own migrations, and knows what has become of them.
func (j *job) removeSeeds(ctx context.Context) error {
	if seeded, err := j.occupied(ctx); err != nil || seeded == nil {
		return err
	}
	plan := stages(j.to.Tables())
	return j.to.RWTx(ctx, func(ctx context.Context) error {
		return j.to.Do(ctx, "Delete", true, func(ctx context.Context, session driver.Session) error {
			for _, s := range plan {
				for column := range s.lateColumns() {
					if _, err := session.Update(ctx, s.table, driver.Cond{}, []driver.Assignment{{Column: column}}); err != nil {
						return err
					}
				}
			}
			for _, s := range slices.Backward(plan) {
				if _, err := session.Delete(ctx, s.table, driver.Cond{}); err != nil {
					return err
				}
			}
			return nil
		})
	})
}

// checkStart makes sure that what the target holds is the start of the source's table.
func (j *job) checkStart(ctx context.Context, s *stage) error {
	return j.to.ROTx(ctx, func(ctx context.Context) (err error) {
		if s.copied, err = count(ctx, j.to, s.table, driver.Cond{}); err != nil || s.copied == 0 {
			return inTarget(err)
		}
		report, err := j.compare(ctx, driver.Query{Table: s.table, Limit: s.copied}, j.meter("check", s.table, 0, s.copied), s.lateColumns())
		if err == nil && report.Differing > 0 {
			err = fmt.Errorf("%w: in %s, %s", ErrSourceChanged, s.table.Name, report.First[0])
		}
		return err
	})
}
