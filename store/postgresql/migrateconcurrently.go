package postgresql

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/internal/migration"
	"github.com/isostore/isostore/store/internal/sqlcore"
)

var _ sqlcore.SelfCommitter = (*migrationLock)(nil)

func isConcurrent(w migration.Words) bool {
	return w.Is("CREATE INDEX CONCURRENTLY", "CREATE UNIQUE INDEX CONCURRENTLY", "DROP INDEX CONCURRENTLY") ||
		w.Is("REINDEX") && w.Has("CONCURRENTLY")
}

// indexBuild is a CREATE INDEX CONCURRENTLY.
type indexBuild struct {
	index string // empty if the server chooses the name
	table string // as written
}

func parseIndexBuild(w migration.Words) (build indexBuild, ok bool) {
	if !w.Is("CREATE") || !isConcurrent(w) {
		return build, false
	}
	if w = w.Skip("CREATE", "UNIQUE", "INDEX CONCURRENTLY", "IF NOT EXISTS"); len(w) > 0 && !w.Is("ON") {
		build.index, w = fold(w[0]), w[1:]
	}
	build.table = qualifiedName(w.Skip("ON", "ONLY"))
	return build, build.table != ""
}

// qualifiedName returns the name that the words start with, as written.
func qualifiedName(w migration.Words) string {
	n := 1
	for n+1 < len(w) && w[n] == "." {
		n += 2
	}
	return strings.Join(w[:min(n, len(w))], "")
}

// indexes returns the indexes that a build could have made, which also meet a condition.
func (l *migrationLock) indexes(ctx context.Context, build indexBuild, condition string) ([]string, error) {
	rows, err := l.conn.Texts(ctx, `SELECT indexrelid::regclass::text FROM pg_index JOIN pg_class i ON i.oid = indexrelid
WHERE indrelid = to_regclass(?) AND ?::text IN ('', relname::text) AND relkind = 'i' AND `+condition+" ORDER BY 1", build.table, build.index)
	return slices.Concat(rows...), err
}

// Fingerprint counts an index only once it is valid, and until it is quite gone.
func (l *migrationLock) Fingerprint(ctx context.Context, sql string) (string, error) {
	words := migration.Split(backends.PostgreSQL, sql)
	if build, ok := parseIndexBuild(words); ok {
		valid, err := l.indexes(ctx, build, "indisvalid")
		return fmt.Sprint(valid), err
	}
	var rows [][]string
	var err error
	if rest, ok := words.Cut("DROP INDEX CONCURRENTLY"); ok {
		rows, err = l.conn.Texts(ctx, "SELECT to_regclass(?)::text", qualifiedName(rest.Skip("IF EXISTS")))
	} else if rest, ok := words.Cut("ALTER TABLE"); ok { // DETACH PARTITION ... CONCURRENTLY
		rows, err = l.conn.Texts(ctx, "SELECT count(*)::text FROM pg_inherits WHERE inhparent = to_regclass(?)", qualifiedName(rest.Skip("IF EXISTS", "ONLY")))
	}
	return fmt.Sprint(rows), err
}

// ExecAlone sets no lock timeout. What runs CONCURRENTLY keeps no read or write waiting
// while it waits for older transactions, and would lose its work each time it gave up.
func (l *migrationLock) ExecAlone(ctx context.Context, sql string) error {
	if err := l.liftTimeouts(ctx); err != nil {
		return err
	}
	words := migration.Split(backends.PostgreSQL, sql)
	if err := l.dropInvalidIndexes(ctx, words); err != nil {
		return asBlocked(err)
	}
	err := l.conn.Run(ctx, aloneTag+sql)
	switch {
	case err == nil:
		return l.Begin(ctx)
	case isConcurrent(words):
		// An invalid index still slows writes, and a unique one refuses some.
		_ = l.dropInvalidIndexes(ctx, words)
		return asBlocked(err)
	}
	return err
}

func (*migrationLock) CleanUp(context.Context, string) error { return nil }

// dropInvalidIndexes drops what an earlier attempt at the statement has left.
func (l *migrationLock) dropInvalidIndexes(ctx context.Context, words migration.Words) (err error) {
	const abandoned = "NOT indisvalid AND indrelid NOT IN (SELECT relid FROM pg_stat_progress_create_index WHERE relid IS NOT NULL)"
	var invalid []string
	switch build, ok := parseIndexBuild(words); {
	case ok && build.index != "":
		invalid, err = l.indexes(ctx, build, "NOT indisvalid")
	case ok:
		invalid, err = l.indexes(ctx, build, abandoned+` AND relname ~ '_idx\d*$'`) // as the server names them
	case words.Is("REINDEX"):
		var rows [][]string
		rows, err = l.conn.Texts(ctx, `SELECT indexrelid::regclass::text FROM pg_index JOIN pg_class i ON i.oid = indexrelid
WHERE relname ~ '_cc(new|old)\d*$' AND pg_table_is_visible(indrelid) AND pg_has_role(relowner, 'USAGE') AND `+abandoned)
		invalid = slices.Concat(rows...)
	}
	for _, index := range invalid {
		err = errors.Join(err, l.conn.Run(ctx, aloneTag+"DROP INDEX CONCURRENTLY IF EXISTS "+index))
	}
	return err
}

// liftTimeouts turns the server's timeouts off for the session, if it is ours alone.
// Behind a pooler, they would stay off for whoever gets that connection next.
func (l *migrationLock) liftTimeouts(ctx context.Context) error {
	if _, direct := l.conn.Wire.(directWire); !direct {
		return nil
	}
	return l.conn.Run(ctx, l.timeoutsOff("SET", lockTimeout))
}
