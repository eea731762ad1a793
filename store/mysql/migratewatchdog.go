package mysql

import (
	"bytes"
	"context"
	sqldriver "database/sql/driver"
	"fmt"
	"slices"
	"time"

	"github.com/isostore/isostore/store/internal/migration"
	"github.com/isostore/isostore/store/internal/sqlcore"
	"github.com/isostore/isostore/store/value"
)

const (
	watchInterval    = sqlcore.LockPatience / 5
	rowWatchInterval = 105 * time.Millisecond // InnoDB renews its list of transactions only after 100 ms unread.
	watchdogGrace    = 5 * time.Second        // for its last answer, on a network that has gone silent
)

// watchdog stops a migration's statement that waits for a lock, since later calls on its
// table or its rows wait behind it. A user may see and stop their own statements.
type watchdog struct {
	conn      *sqlcore.Conn
	watched   int64  // the id of the connection that migrates
	killedFor string // the last row lock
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
	// Behind a load balancer this may be another server, where the id is a stranger's.
	if holder, err := conn.First(ctx, "SELECT IS_USED_LOCK("+migrationLockName+")", value.KindInt); err != nil || holder != id {
		_ = conn.Close()
		return nil
	}
	return &watchdog{conn: conn, watched: id.Int()}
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
	tableTicker, rowTimer := time.NewTicker(watchInterval), time.NewTimer(rowWatchInterval)
	defer tableTicker.Stop()
	defer rowTimer.Stop()
	lastBusy, lastRowLock := time.Now(), ""
	for blocked := false; !blocked; {
		select {
		case <-ended:
			return false
		case <-tableTicker.C:
			waiting, err := w.waitsForTable(ctx)
			if err != nil {
				return false
			}
			if !waiting {
				lastBusy = time.Now()
			}
			blocked = time.Since(lastBusy) >= sqlcore.LockPatience
		case <-rowTimer.C:
			lock, err := w.awaitedRowLock(ctx)
			if err != nil {
				continue // It takes the PROCESS privilege.
			}
			// A stale answer may show the wait of an attempt that is over.
			if blocked = lock != "" && lock == lastRowLock && lock != w.killedFor; blocked {
				w.killedFor = lock
			}
			lastRowLock = lock
			rowTimer.Reset(rowWatchInterval)
		}
	}
	_, _ = w.conn.ExecContext(ctx, fmt.Sprintf("KILL QUERY %d", w.watched), nil)
	return true
}

// awaitedRowLock names the lock that the statement waits for, or returns "". MySQL gives
// the locks of successive transactions the same id.
func (w *watchdog) awaitedRowLock(ctx context.Context) (string, error) {
	rows, err := w.conn.QueryContext(ctx, fmt.Sprintf(
		"SELECT CONCAT(trx_id, ' ', trx_requested_lock_id) FROM information_schema.innodb_trx WHERE trx_mysql_thread_id = %d", w.watched), nil)
	if err != nil {
		return "", err
	}
	row := make([]sqldriver.Value, 1)
	_ = rows.Next(row)
	id, _ := row[0].([]byte)
	lock := string(id)
	return lock, rows.Close()
}

// waitsForTable is asked too often to be logged. MariaDB would write
// information_schema.processlist to a table on disk each time.
func (w *watchdog) waitsForTable(ctx context.Context) (bool, error) {
	rows, err := w.conn.QueryContext(ctx, "SHOW PROCESSLIST", nil)
	if err != nil {
		return false, err
	}
	row, state := make([]sqldriver.Value, len(rows.Columns())), slices.Index(rows.Columns(), "State")
	waiting := false
	for !waiting && state >= 0 && rows.Next(row) == nil {
		text, _ := row[state].([]byte)
		waiting = bytes.HasPrefix(text, []byte("Waiting for table")) && fmt.Sprint(row[0]) == fmt.Sprint(w.watched)
	}
	return waiting, rows.Close()
}
