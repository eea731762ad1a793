package spanner

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"cloud.google.com/go/spanner"
	"github.com/googleapis/gax-go/v2"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store/driver"
)

func (db *database) Migrate(ctx context.Context, ledger *driver.Table, fn func(driver.Migrator) error) error {
	m := &migrator{db: db, admin: admin{target: db.target}, lease: lease{table: ledger.Name + ddl.LeaseSuffix, owner: rand.Text()}}
	defer m.admin.close()
	outside := session{retrying{db}, db.onStatement, db.dialect}
	m.session = outside

	err := m.prepare(ctx, ledger)
	if err != nil {
		return err
	}
	if m.inFlight, err = m.lease.acquire(ctx, outside); err != nil {
		return err
	}
	defer m.lease.release(ctx, outside)

	var keeper sync.WaitGroup
	defer keeper.Wait()
	keeping, stop := context.WithCancel(ctx)
	defer stop()
	keeper.Go(func() { m.lease.keep(keeping, func(renewal spanner.Statement) { m.renew(keeping, outside, renewal) }) })
	if err = fn(m); err == nil {
		db.learner.Migrated(ctx, db.dialect.catalog)
	}
	return err
}

// retrying is the database, trying again after an abort or a passing fault. The
// store does not retry what a migrator does.
type retrying struct{ db *database }

// maxTransient bounds the attempts after faults other than aborts.
const maxTransient = 4

func (r retrying) do(ctx context.Context, try func(*database) error) error {
	db, transient := r.db, 0
	return poll(ctx, func() (bool, error) {
		err := try(db)
		if err == nil {
			return true, nil
		}
		fault := classify(err)
		if fault.Transient {
			transient++
		}
		if fault.Code != driver.Conflict && !fault.Transient || transient == maxTransient {
			return true, err
		}
		db = r.db.after(err)
		return false, gax.Sleep(ctx, fault.RetryAfter)
	})
}

func (r retrying) read(ctx context.Context, fn func(context.Context, Reader) error) error {
	return r.do(ctx, func(db *database) error { return db.read(ctx, fn) })
}

func (r retrying) write(ctx context.Context, statement spanner.Statement) (count int64, err error) {
	err = r.do(ctx, func(db *database) (err error) {
		count, err = db.write(ctx, statement)
		return err
	})
	return count, err
}

func (r retrying) atomically(ctx context.Context, fn func(*transaction) error) error {
	return r.do(ctx, func(db *database) error { return db.atomically(ctx, fn) })
}

// migrator applies statements so that each runs once, even if it is killed.
type migrator struct {
	session  // the database or, during a step, the step's transaction
	db       *database
	admin    admin
	lease    lease
	inFlight string // the schema change that the last migrator did not see end

	stepping sync.Mutex
}

// renew may fail: the next step finds out if that mattered.
func (m *migrator) renew(ctx context.Context, outside session, renewal spanner.Statement) {
	if m.db.emulator != "" {
		// It has one writer at a time, so a renewal would abort a slow step.
		m.stepping.Lock()
		defer m.stepping.Unlock()
	}
	_, _ = outside.execute(ctx, renewal)
}

// prepare creates whatever is missing of the database, the ledger and the lease's table.
func (m *migrator) prepare(ctx context.Context, ledger *driver.Table) error {
	_, err := m.Count(ctx, ledger, driver.Cond{})
	if err == nil {
		_, err = m.Count(ctx, m.lease.schema(), driver.Cond{})
	}
	if err == nil || classify(err).Code != driver.NoSchema {
		return err
	}
	if m.db.emulator != "" {
		if err := m.admin.createOnEmulator(ctx); err != nil {
			return err
		}
	}
	statements := []string{ddl.Ledger(backends.Spanner, ledger), m.lease.createStatement()}
	operation := newOperation(statements)
	if err := m.admin.submit(ctx, operation, statements); err != nil {
		return err
	}
	end, err := m.admin.await(ctx, operation, len(statements))
	return errors.Join(err, end.failure)
}

var dataStatement = regexp.MustCompile(`(?is)^(?:\s+|--[^\n]*|#[^\n]*|/\*.*?\*/|@\{.*?\})*(?:INSERT|UPDATE|DELETE)\b`)

// Apply ignores atomic, since Spanner cannot roll a schema change back.
func (m *migrator) Apply(ctx context.Context, statements []string, _ bool, record func(done int) error) error {
	if len(statements) == 0 {
		return m.step(ctx, func() error { return record(0) })
	}
	for done := 0; done < len(statements); {
		rest := statements[done:]
		n := slices.IndexFunc(rest, dataStatement.MatchString)
		if n < 0 {
			n = len(rest)
		}
		recordMore := func(more int) error { return record(done + more) }
		var err error
		if n == 0 {
			n, err = 1, m.changeData(ctx, rest[0], recordMore)
		} else {
			n, err = m.changeSchema(ctx, rest[:n], recordMore)
		}
		if err != nil {
			return err
		}
		done += n
	}
	return nil
}

// step runs fn in one transaction, which commits only if the lease is still held.
func (m *migrator) step(ctx context.Context, fn func() error) error {
	m.stepping.Lock()
	defer m.stepping.Unlock()
	defer func(outside session) { m.session = outside }(m.session)
	return retrying{m.db}.atomically(ctx, func(tx *transaction) error {
		m.session = tx.session
		if err := fn(); err != nil {
			return err
		}
		return m.lease.note(ctx, m.session, m.inFlight)
	})
}

// changeData commits a statement together with its record. A marked statement may
// be too large for one transaction, and is one that does no harm if it runs twice.
func (m *migrator) changeData(ctx context.Context, sql string, record func(done int) error) error {
	statement := spanner.NewStatement(sql)
	switch {
	case strings.Contains(sql, ddl.Partitioned):
		err := retrying{m.db}.do(ctx, func(db *database) error {
			return db.use(ctx, func(ctx context.Context, client *spanner.Client) error {
				_, err := client.PartitionedUpdate(ctx, statement)
				return err
			})
		})
		if err != nil {
			return err
		}
	case strings.Contains(sql, ddl.Repeated):
		if err := m.repeat(ctx, sql); err != nil {
			return err
		}
	case copyCheck.MatchString(sql):
		if err := m.query(ctx, spanner.NewStatement(copyCheck.ReplaceAllString(sql, "SELECT $1")), func(*spanner.Row) {}); err != nil {
			return err
		}
	default:
		return m.step(ctx, func() error {
			if _, err := m.execute(ctx, statement); err != nil {
				return err
			}
			return record(1)
		})
	}
	return m.step(ctx, func() error { return record(1) })
}

// repeat runs a statement until it changes no row.
func (m *migrator) repeat(ctx context.Context, sql string) error {
	if rows, ok := parseCopy(sql); ok {
		return rows.run(ctx, m)
	}
	for {
		if count, err := m.commit(ctx, spanner.NewStatement(sql)); err != nil || count == 0 {
			return err
		}
	}
}

// commit runs a statement as a step of its own.
func (m *migrator) commit(ctx context.Context, statement spanner.Statement) (count int64, err error) {
	err = m.step(ctx, func() (err error) {
		count, err = m.execute(ctx, statement)
		return err
	})
	return count, err
}

// changeSchema applies some of the statements, at least one unless it fails. It
// sends them together, because each schema change can take Spanner minutes.
func (m *migrator) changeSchema(ctx context.Context, statements []string, record func(done int) error) (int, error) {
	// The last migrator may have left a change that the statements start with.
	left, n := m.inFlight, len(statements)
	for m.inFlight = ""; n > 0 && !strings.HasPrefix(left, operationPrefix(statements[:n])); {
		n--
	}
	var end outcome
	var err error
	if n == 0 {
		end, err = m.start(ctx, newOperation(statements), statements)
	} else if end, err = m.admin.await(ctx, left, n); errors.Is(err, errNoOperation) {
		// Its request may still be on the way, and Spanner takes a name only once.
		end, err = m.start(ctx, left, statements[:n])
	}
	if err != nil {
		return 0, err
	}
	if err := m.step(ctx, func() error { return record(end.applied) }); err != nil {
		return 0, err
	}
	return end.applied, end.failure
}

func (m *migrator) start(ctx context.Context, operation string, statements []string) (outcome, error) {
	if err := m.lease.note(ctx, m.session, operation); err != nil {
		return outcome{}, err
	}
	m.log(ctx, strings.Join(statements, ";\n"))
	err := m.admin.submit(ctx, operation, statements)
	if err == nil {
		return m.admin.await(ctx, operation, len(statements))
	}
	// Spanner refuses a whole batch for one bad statement. Halving finds which.
	if _, refused := errors.AsType[refusedChangeError](err); refused && len(statements) > 1 {
		half := statements[:len(statements)/2]
		return m.start(ctx, newOperation(half), half)
	}
	return outcome{}, err
}

// newOperation returns a new name for a schema change, which shows its statements.
func newOperation(statements []string) string {
	return operationPrefix(statements) + strings.ToLower(rand.Text())
}

func operationPrefix(statements []string) string {
	sum := sha256.Sum256([]byte(strings.Join(statements, "\x00")))
	return fmt.Sprintf("isostore_%x_", sum[:12])
}
