package mysql

import (
	"context"
	sqldriver "database/sql/driver"
	"fmt"
	"time"

	"github.com/isostore/isostore/store/internal/migration"
	"github.com/isostore/isostore/store/internal/sqlcore"
	"github.com/isostore/isostore/store/value"
)

const (
	watchInterval = sqlcore.LockPatience / 5
	watchdogGrace = 5 * time.Second // for its last answer, on a network that has gone silent
)

// watchdog stops a migration's statement that waits for a table's lock, since every
// later call on that table waits behind it. A user may see and stop their own statements.
type watchdog struct {
	conn    *sqlcore.Conn
	watched int64 // the id of the connection that migrates
}

// newWatchdog returns nil if it cannot connect. The server's own timeout then applies.
func newWatchdog(ctx context.Context, watched *sqlcore.Conn) *watchdog {
	id, err := watched.First(ctx, "SELECT CONNECTION_ID()", value.KindInt)
	if err != nil {
		return nil
	}
	conn, err := watched.Sibling(ctx)
	if err != nil {
		return nil
	}
	return &watchdog{conn, id.Int()}
}

func (w *watchdog) close() { _ = w.conn.Close() }

// run runs a statement on the watched connection.
func (w *watchdog) run(ctx context.Context, c *sqlcore.Conn, sql string) error {
	watching, abandon := context.WithCancel(ctx)
	defer abandon()
	ended, killed := make(chan struct{}), make(chan bool)
	go func() { killed <- w.watch(watching, ended) }()
	err := c.Run(ctx, sql)
	close(ended)
	defer time.AfterFunc(watchdogGrace, abandon).Stop()
	if !<-killed {
		return err
	}
	// A kill that came too late must not hit the next statement.
	if err := c.Run(ctx, "DO 0"); err != nil && !hasNumber(err, erQueryInterrupted) {
		return err
	}
	if hasNumber(err, erQueryInterrupted) {
		return migration.ErrBlocked
	}
	return err
}

// watch reports whether it has sent a kill.
func (w *watchdog) watch(ctx context.Context, ended <-chan struct{}) bool {
	ticker := time.NewTicker(watchInterval)
	defer ticker.Stop()
	for lastBusy := time.Now(); ; {
		select {
		case <-ended:
			return false
		case <-ticker.C:
		}
		switch waiting, err := w.isWaiting(ctx); {
		case err != nil:
			return false
		case !waiting:
			lastBusy = time.Now()
		case time.Since(lastBusy) >= sqlcore.LockPatience:
			_, _ = w.conn.ExecContext(ctx, fmt.Sprintf("KILL QUERY %d", w.watched), nil)
			return true
		}
	}
}

// isWaiting also asks who holds the migration's lock: behind a load balancer, this may
// be another server, where the id is a stranger's. It is asked too often to be logged.
func (w *watchdog) isWaiting(ctx context.Context) (bool, error) {
	rows, err := w.conn.QueryContext(ctx, fmt.Sprintf(`SELECT 1 FROM information_schema.processlist
WHERE id = %d AND id = IS_USED_LOCK(%s) AND state LIKE 'Waiting for table%%'`, w.watched, migrationLockName), nil)
	if err != nil {
		return false, err
	}
	found := rows.Next(make([]sqldriver.Value, 1)) == nil
	return found, rows.Close()
}
