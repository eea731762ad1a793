package spanner

import (
	"context"
	"fmt"
	"strings"
	"time"

	"cloud.google.com/go/spanner"
	"google.golang.org/grpc/codes"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// A killed migrator holds up the next one for at most leaseSeconds.
const (
	leaseSeconds  = 20
	renewInterval = 4 * time.Second
)

// lease is the right to migrate. Spanner has no lock that outlives a transaction,
// so it is one row, which expires by the server's clock unless it is renewed.
//
// The row also names the schema change in flight, which goes on without its
// migrator, so that a successor can wait for it and not repeat it.
type lease struct {
	table string
	owner string
}

func (l lease) schema() *driver.Table {
	return &driver.Table{Name: l.table, Key: []int{0}, Columns: []driver.Column{
		{Name: "id", Kind: value.KindInt},
		{Name: "owner", Kind: value.KindString},
		{Name: "expires", Kind: value.KindTime},
		{Name: "operation", Kind: value.KindString, Nullable: true},
	}}
}

func (l lease) createStatement() string { return ddl.Ledger(backends.Spanner, l.schema()) }

// statement fills in the table and the time of expiry.
func (l lease) statement(sql string) spanner.Statement {
	expiry := fmt.Sprintf("TIMESTAMP_ADD(CURRENT_TIMESTAMP(), INTERVAL %d SECOND)", leaseSeconds)
	return spanner.Statement{SQL: strings.NewReplacer("{table}", quote(l.table), "{expiry}", expiry).Replace(sql), Params: map[string]any{"owner": l.owner}}
}

// acquire waits for the lease, and returns the operation that its last holder left.
func (l lease) acquire(ctx context.Context, s session) (operation string, err error) {
	err = poll(ctx, func() (bool, error) {
		// Waiting by reading leaves the holder alone: the emulator refuses a schema
		// change while anyone writes.
		var owner string
		var held bool
		claim := "INSERT INTO {table} (id, owner, expires) VALUES (1, @owner, {expiry})"
		err := s.query(ctx, l.statement("SELECT owner, expires > CURRENT_TIMESTAMP(), operation FROM {table}"), func(row *spanner.Row) {
			owner, held, operation = row.ColumnValue(0).GetStringValue(), row.ColumnValue(1).GetBoolValue(), row.ColumnValue(2).GetStringValue()
			claim = "UPDATE {table} SET owner = @owner, expires = {expiry} WHERE expires <= CURRENT_TIMESTAMP()"
		})
		if err != nil || held {
			return owner == l.owner, err
		}
		// The next look shows who won.
		if _, err := s.execute(ctx, l.statement(claim)); statusOf(err).Code() != codes.AlreadyExists {
			return false, err
		}
		return false, nil
	})
	return operation, err
}

// keep renews the lease until ctx ends.
func (l lease) keep(ctx context.Context, execute func(spanner.Statement)) {
	for ticks := time.Tick(renewInterval); ; {
		select {
		case <-ticks:
			execute(l.statement("UPDATE {table} SET expires = {expiry} WHERE owner = @owner"))
		case <-ctx.Done():
			return
		}
	}
}

// note records the operation in flight, or none. It fails if the lease was lost.
func (l lease) note(ctx context.Context, s session, operation string) error {
	statement := l.statement("UPDATE {table} SET expires = {expiry}, operation = @operation WHERE owner = @owner")
	statement.Params["operation"] = spanner.NullString{StringVal: operation, Valid: operation != ""}
	count, err := s.execute(ctx, statement)
	if err == nil && count == 0 {
		return &faultError{Fault: driver.Fault{Detail: "this migrator stalled, and another has taken over"}}
	}
	return err
}

// release lets the next migrator in at once. If it fails, the lease expires by itself.
func (l lease) release(ctx context.Context, s session) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), rollbackTimeout)
	defer cancel()
	_, _ = s.execute(ctx, l.statement("UPDATE {table} SET owner = '', expires = TIMESTAMP_SECONDS(0) WHERE owner = @owner"))
}
