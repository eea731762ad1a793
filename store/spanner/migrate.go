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

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store/driver"
)

func (db *database) Migrate(ctx context.Context, ledger *driver.Table, fn func(driver.Migrator) error) error {
	m := &migrator{db: db, admin: admin{target: db.target}, lease: lease{table: ledger.Name + ddl.LeaseSuffix, owner: rand.Text()}}
	defer m.admin.close()
	outside := session{patient{db}, db.onStatement}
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
	keeper.Go(func() { m.lease.keep(keeping, outside) })
	return fn(m)
}

// patient is the database, trying again after an abort. The store does not retry
// what a migrator does.
type patient struct{ db *database }

func (p patient) retry(ctx context.Context, try func() error) error {
	return poll(ctx, func() (bool, error) {
		err := try()
		if err != nil && p.db.Classify(err).Code == driver.Conflict {
			return false, nil
		}
		return true, err
	})
}

func (p patient) read(ctx context.Context, fn func(reader) error) error {
	return p.retry(ctx, func() error { return p.db.read(ctx, fn) })
}

func (p patient) write(ctx context.Context, statement spanner.Statement) (count int64, err error) {
	err = p.retry(ctx, func() (err error) {
		count, err = p.db.write(ctx, statement)
		return err
	})
	return count, err
}

// migrator applies statements so that each runs once, even if it is killed.
type migrator struct {
	session  // the database or, during a step, the step's transaction
	db       *database
	admin    admin
	lease    lease
	inFlight string // the schema change that the last migrator did not see end
}

// prepare creates whatever is missing of the database, the ledger and the lease's table.
func (m *migrator) prepare(ctx context.Context, ledger *driver.Table) error {
	_, err := m.Count(ctx, ledger, driver.Cond{})
	if err == nil {
		_, err = m.Count(ctx, m.lease.schema(), driver.Cond{})
	}
	if err == nil || m.db.Classify(err).Code != driver.NoSchema {
		return err
	}
	if m.db.emulator != "" {
		if err := m.admin.createOnEmulator(ctx); err != nil {
			return err
		}
	}
	statements := []string{ddl.Ledger(ddl.Spanner, ledger), m.lease.createStatement()}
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
	defer func(outside session) { m.session = outside }(m.session)
	return patient{m.db}.retry(ctx, func() error {
		tx := m.db.begin(false)
		m.session = tx.session
		err := m.lease.note(ctx, m.session, "")
		if err == nil {
			err = fn()
		}
		if err != nil {
			tx.Rollback(ctx)
			return err
		}
		return tx.Commit(ctx)
	})
}

// changeData commits a statement together with its record. A marked statement may
// be too large for one transaction, and is one that does no harm if it runs twice.
func (m *migrator) changeData(ctx context.Context, sql string, record func(done int) error) error {
	statement := spanner.NewStatement(sql)
	switch {
	case strings.Contains(sql, ddl.Partitioned):
		err := patient{m.db}.retry(ctx, func() error {
			return m.db.clients.use(ctx, func(client *spanner.Client) error {
				_, err := client.PartitionedUpdate(ctx, statement)
				return err
			})
		})
		if err != nil {
			return err
		}
	case strings.Contains(sql, ddl.Repeated):
		for {
			count, err := m.execute(ctx, statement)
			if err != nil {
				return err
			}
			if count == 0 {
				break
			}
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

// changeSchema applies some of the statements, at least one unless it fails. It
// sends them together, because each schema change can take Spanner minutes.
func (m *migrator) changeSchema(ctx context.Context, statements []string, record func(done int) error) (int, error) {
	end, err := m.adopt(ctx, statements)
	if errors.Is(err, errNoOperation) {
		end, err = m.start(ctx, statements)
	}
	if err != nil {
		return 0, err
	}
	if err := m.step(ctx, func() error { return record(end.applied) }); err != nil {
		return 0, err
	}
	return end.applied, end.failure
}

// adopt waits for the change that the last migrator left, if the statements start with it.
func (m *migrator) adopt(ctx context.Context, statements []string) (outcome, error) {
	operation := m.inFlight
	m.inFlight = ""
	for n := len(statements); n > 0 && operation != ""; n-- {
		if strings.HasPrefix(operation, operationPrefix(statements[:n])) {
			return m.admin.await(ctx, operation, n)
		}
	}
	return outcome{}, errNoOperation
}

func (m *migrator) start(ctx context.Context, statements []string) (outcome, error) {
	operation := newOperation(statements)
	if err := m.lease.note(ctx, m.session, operation); err != nil {
		return outcome{}, err
	}
	m.log(ctx, strings.Join(statements, ";\n"))
	err := m.admin.submit(ctx, operation, statements)
	if err == nil {
		return m.admin.await(ctx, operation, len(statements))
	}
	// Spanner refuses a whole batch for one bad statement. Halving finds which.
	if refusal, ok := errors.AsType[*faultError](err); ok && refusal.Code != driver.Unreachable && len(statements) > 1 {
		return m.start(ctx, statements[:len(statements)/2])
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
