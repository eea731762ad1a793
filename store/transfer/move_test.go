package transfer_test

import (
	"context"
	"errors"
	"log/slog"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"

	"github.com/isostore/isostore/internal/schema/drift"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/sqlexec"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/transfer"
	"github.com/isostore/isostore/store/value"
)

func TestMoveFromStartToFinish(t *testing.T) {
	eachStored(t, func(t *testing.T, backend string) {
		m, ctx := newMoved(t, backend, backend, family()), t.Context()
		parents := m.from.Tables()[0]
		expect := func(want transfer.Status) {
			t.Helper()
			got := m.status()
			if want.Lag = got.Lag; got != want || got.Backlog == 0 && got.Lag != 0 || got.Backlog > 0 && got.Lag <= 0 {
				t.Fatalf("got %+v, want %+v", got, want)
			}
		}
		expect(transfer.Status{Phase: transfer.NotStarted, Primary: "from"})
		_, _, err := m.there.Switch(ctx)
		wantError(t, err, transfer.ErrNoMove, "move start")

		m.start()
		insert(t, m.from, parents, ints(1, 0), ints(2, 0))
		time.Sleep(2 * time.Millisecond) // SQLite's clock has milliseconds.
		expect(transfer.Status{Phase: transfer.Following, Primary: "from", Backlog: 2})
		wantError(t, add(ctx, m.to, parents, ints(3, 0)), store.ErrUnavailable, "this database is fenced")

		// A restarted service may call Migrate, but nothing may be due.
		next := open(t, m.urls[0], family(), "DELETE FROM parents WHERE id = 9")
		must(t, m.from.Migrate(ctx))
		wantError(t, next.Migrate(ctx), store.ErrInvalid, "during a move")

		m.cutOver(m.there)
		m.cutOver(m.there)
		expect(transfer.Status{Phase: transfer.Following, Primary: "to", Switches: 1})
		wantError(t, set(ctx, m.from, parents, id(1), 1, value.Int(1)), store.ErrUnavailable, "this database is fenced")
		wantError(t, remove(ctx, m.from, parents, id(1)), store.ErrUnavailable, "this database is fenced")

		for range 2 {
			if old, protection, err := m.there.Finish(ctx); err != nil || old != "from" || protection == "" {
				t.Fatalf("got %q, %q, %v", old, protection, err)
			}
		}
		expect(transfer.Status{Phase: transfer.Finished, Primary: "to", Switches: 1})
		must(t, m.there.Follow(ctx))
		wantError(t, m.from.Migrate(ctx), store.ErrInvalid, "the other is now in use")
		must(t, open(t, m.urls[1], family(), "DELETE FROM parents WHERE id = 9").Migrate(ctx))
		for _, db := range []*store.DB{m.from, m.to} {
			wantNothingInstalled(t, db)
		}

		insert(t, m.to, parents, ints(3, 0))
		if late := openWith(t, m.urls[0], family(), nil, store.WithMoveTo(m.urls[1])); len(dump(t, late)) != 3 {
			t.Error("a process that starts after the move reads the old side")
		}
	})
}

func wantNothingInstalled(t *testing.T, db *store.DB) {
	t.Helper()
	names, err := db.Driver().(interface {
		QueryCatalog(context.Context, string) ([][]string, error)
	}).QueryCatalog(t.Context(), map[string]string{
		"mysql": `SELECT trigger_name FROM information_schema.triggers WHERE trigger_schema = DATABASE()
			UNION SELECT table_name FROM information_schema.tables WHERE table_schema = DATABASE()`,
		"postgresql": "SELECT proname::text FROM pg_proc UNION SELECT relname FROM pg_class UNION SELECT tgname FROM pg_trigger",
		"spanner":    "SELECT change_stream_name FROM information_schema.change_streams UNION ALL SELECT table_name FROM information_schema.tables",
		"sqlite":     "SELECT name FROM sqlite_master",
	}[db.Backend()])
	must(t, err)
	for _, name := range names {
		if strings.HasPrefix(name[0], "isostore_move") {
			t.Errorf("%s is left", name[0])
		}
	}
	if differences, err := drift.Find(t.Context(), db, db.Tables()); err != nil || differences != nil {
		t.Errorf("got %v, %v", differences, err)
	}
}

func TestStartChangesNothingIfItCannotEnd(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		spoil string
		kind  error
		words string
	}{
		"bad value": {"INSERT INTO parents VALUES (1, 'many')", store.ErrInvalid, "table parents, key id=1, column n"},
		"orphan":    {"PRAGMA foreign_keys = OFF; INSERT INTO children VALUES (4, 5)", store.ErrForeignKey, "table children, key id=4"},
		"occupied":  {"", transfer.ErrTargetNotEmpty, "parents"},
	} {
		t.Run(name, func(t *testing.T) {
			m := newMoved(t, "sqlite", "sqlite", family())
			if c.spoil == "" {
				must(t, m.to.Migrate(t.Context()))
				insert(t, m.to, m.to.Tables()[0], ints(1, 1))
			} else {
				execute(t, m.from, c.spoil)
			}
			_, err := m.there.Start(t.Context())
			wantError(t, err, c.kind, c.words)
			wantNothingInstalled(t, m.from)
			states, err := m.to.MigrationStatus(t.Context())
			if must(t, err); m.status().Phase != transfer.NotStarted || states[0].AppliedAt.IsZero() == (c.spoil == "") {
				t.Errorf("the target has the migrations %v, and the move is %v", states, m.status())
			}
		})
	}
}

func TestStartNamesAMissingPrivilege(t *testing.T) {
	t.Parallel()
	for backend, c := range map[string]struct{ grant, drop, words string }{
		"mysql":      {"CREATE USER NAME IDENTIFIED BY 'p'; GRANT SELECT, INSERT, UPDATE, DELETE, CREATE, DROP ON NAME.* TO NAME", "DROP USER NAME", "TRIGGER"},
		"postgresql": {"CREATE USER NAME PASSWORD 'p'; GRANT ALL ON ALL TABLES IN SCHEMA public TO NAME", "DROP OWNED BY NAME; DROP USER NAME", "parents belongs to another user"},
	} {
		t.Run(backend, func(t *testing.T) {
			testserver.SkipUnlessSelected(t, backend)
			m := newMoved(t, backend, "sqlite", family())
			weak, err := url.Parse(m.urls[0])
			must(t, err)
			run := func(statements string) {
				for statement := range strings.SplitSeq(strings.ReplaceAll(statements, "NAME", weak.Path[1:]), ";") {
					execute(t, m.from, statement)
				}
			}
			run(c.grant)
			defer run(c.drop)
			weak.User = url.UserPassword(weak.Path[1:], "p")
			_, err = newMove(t, open(t, weak.String(), family()), m.to, transfer.MoveOptions{}).Start(t.Context())
			wantError(t, err, store.ErrInvalid, c.words)
			wantNothingInstalled(t, m.from)
		})
	}
}

func TestSwitchRefusesWhileTheTwoDiffer(t *testing.T) {
	t.Parallel()
	m := newMoved(t, "sqlite", "sqlite", family())
	insert(t, m.from, m.from.Tables()[0], ints(1, 0), ints(2, 0))
	m.start()
	execute(t, m.from, "UPDATE parents SET n = 1 WHERE id = 1; DELETE FROM parents WHERE id = 2; INSERT INTO parents VALUES (3, 0), (4, 0); DELETE FROM isostore_move_log")
	_, report, err := m.there.Switch(t.Context())
	wantError(t, err, transfer.ErrDifferent, "4 rows")
	if got := report.Tables[0]; got.Source != 3 || got.Target != 2 || got.First[0].String() != "id=1 differs in n" || m.status().Primary != "from" {
		t.Errorf("got %+v", got)
	}

	execute(t, m.from, "DROP TRIGGER isostore_move_fence")
	_, _, err = m.there.Switch(t.Context())
	wantError(t, err, store.ErrInvalid, "isostore_move_fence has been removed")
	m.start()
	m.carry(m.there, m.from, m.to, func() {})
}

func TestSwitchGivesUpBehindALongTransaction(t *testing.T) {
	eachStored(t, func(t *testing.T, backend string) {
		m := newMoved(t, backend, "sqlite", family())
		parents, hasty := m.from.Tables()[0], newMove(t, m.from, m.to, transfer.MoveOptions{Timeout: time.Nanosecond})
		m.start()
		_, _, err := hasty.Switch(t.Context())
		wantError(t, err, transfer.ErrNotSwitched, "1ns")
		if backend != "spanner" { // Spanner aborts such a transaction instead.
			hasty = newMove(t, m.from, m.to, transfer.MoveOptions{Timeout: 200 * time.Millisecond})
			must(t, m.from.RWTx(t.Context(), func(ctx context.Context) error {
				must(t, add(ctx, m.from, parents, ints(1, 0)))
				_, _, err := hasty.Switch(t.Context())
				wantError(t, err, transfer.ErrNotSwitched, "200ms")
				return nil
			}))
		}
		m.carry(m.there, m.from, m.to, func() { insert(t, m.from, parents, ints(2, 0)) })
	})
}

func TestOpenTransactionHoldsUpNoOtherChange(t *testing.T) {
	t.Parallel()
	for _, backend := range []string{"mysql", "postgresql"} { // The others have one writer at a time, here.
		t.Run(backend, func(t *testing.T) {
			testserver.SkipUnlessSelected(t, backend)
			m := newMoved(t, backend, "sqlite", family())
			parents := m.from.Tables()[0]
			m.start()
			must(t, m.from.RWTx(t.Context(), func(ctx context.Context) error {
				must(t, add(ctx, m.from, parents, ints(100, 0)))
				for i := range 40 {
					insert(t, m.from, parents, ints(i+1, 0))
				}
				limited, cancel := context.WithTimeout(t.Context(), time.Minute)
				defer cancel()
				_, err := m.there.Start(limited)
				if must(t, err); m.status().Backlog != 0 {
					t.Errorf("got %+v", m.status())
				}
				return nil
			}))
			m.carry(m.there, m.from, m.to, func() {})
		})
	}
}

// onStatement is a log handler that calls itself with each statement.
type onStatement func(text string)

func (onStatement) Enabled(context.Context, slog.Level) bool { return true }
func (f onStatement) WithAttrs([]slog.Attr) slog.Handler     { return f }
func (f onStatement) WithGroup(string) slog.Handler          { return f }
func (f onStatement) Handle(_ context.Context, r slog.Record) error {
	r.Attrs(func(a slog.Attr) bool {
		if a.Key == "db.query.text" {
			f(a.Value.String())
		}
		return true
	})
	return nil
}

// A process that is stopped between two instructions sends its statement to a side that has
// since given way. Each of these would go wrong there in a way that no trigger sees.
func TestPausedProcessGetsNoStaleAnswer(t *testing.T) {
	count := func(ctx context.Context, db *store.DB) (n int64, err error) {
		err = db.Do(ctx, "Count", false, func(ctx context.Context, s driver.Session) (err error) {
			n, err = s.Count(ctx, db.Tables()[0], driver.Cond{})
			return err
		})
		return n, err
	}
	calls := map[string]func(context.Context, *store.DB) (int64, error){
		"read": count,
		"snapshot": func(ctx context.Context, db *store.DB) (n int64, err error) {
			err = db.ROTx(ctx, func(ctx context.Context) (err error) {
				if n, err = count(ctx, db); err == nil && n == 0 {
					t.Error("the transaction was shown a stale count")
				}
				return err
			})
			return n, err
		},
		"write of no row": func(ctx context.Context, db *store.DB) (n int64, err error) {
			err = write(ctx, db, func(ctx context.Context, s driver.Session) (err error) {
				n, err = s.Delete(ctx, db.Tables()[0], id(1))
				return err
			})
			return n, err
		},
		"stream": func(ctx context.Context, db *store.DB) (n int64, err error) {
			for row, err := range sqlexec.New(ctx, db).Stream(ctx, "SELECT count(*) FROM parents") {
				if err = errors.Join(err, row.Scan(&n)); err != nil {
					return 0, err
				}
			}
			return n, nil
		},
	}
	t.Parallel()
	for name, call := range calls {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := newMoved(t, "sqlite", "sqlite", family())
			m.start()
			var armed atomic.Bool
			pause := onStatement(func(text string) {
				if (text == "BEGIN" || strings.Contains(text, "parents")) && armed.Swap(false) {
					m.cutOver(m.there)
					insert(t, m.to, m.to.Tables()[0], ints(1, 0))
				}
			})
			db := openWith(t, m.urls[0], family(), nil, store.WithMoveTo(m.urls[1]), store.WithLogger(slog.New(pause)), store.WithRetryBudget(0))
			armed.Store(true)
			if n, err := call(t.Context(), db); n != 1 || err != nil {
				t.Errorf("got %d, %v; want 1", n, err)
			}
		})
	}
}

func TestServiceEndsASwitchWhoseMoverDied(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ from, to, primary string }{
		"behind the fence":   {"name = 'fenced', finished_at = '2001-01-01 00:00:00.000000'", "name = 'standby'", "from"},
		"after the decision": {"name = 'standby', format = 1", "name = 'standby'", "to"},
		"beside a start":     {"name = 'standby', format = 1", "name = 'filling'", "to"},
		"while opening":      {"name = 'standby', format = 1", "name = 'opening', format = 1", "to"},
	} {
		t.Run(name, func(t *testing.T) {
			m := newMoved(t, "sqlite", "sqlite", family())
			m.start()
			execute(t, m.from, "UPDATE isostore_migrations SET "+c.from+" WHERE version = -3")
			execute(t, m.to, "UPDATE isostore_migrations SET "+c.to+" WHERE version = -3")
			db := openWith(t, m.urls[0], family(), nil, store.WithMoveTo(m.urls[1]))
			must(t, add(t.Context(), db, db.Tables()[0], ints(1, 0)))
			if got := m.status(); got.Phase != transfer.Following || got.Primary != c.primary || got.Backlog != 1 {
				t.Errorf("got %+v", got)
			}
		})
	}
}

func TestOpenNeedsOnlyTheSideInUseOnceAMoveHasBegun(t *testing.T) {
	t.Parallel()
	m, gone := newMoved(t, "sqlite", "sqlite", family()), "sqlite:"+t.TempDir()+"/no/such.db"
	_, err := store.Open(t.Context(), m.urls[0], store.Schema{}, engines(), store.WithMoveTo(gone))
	wantError(t, err, store.ErrUnavailable, "WithMoveTo: cannot open")
	m.start()
	openWith(t, m.urls[0], family(), nil, store.WithMoveTo(gone))
	_, err = store.Open(t.Context(), gone, store.Schema{}, engines(), store.WithMoveTo(m.urls[1]))
	wantError(t, err, store.ErrUnavailable, "cannot open")
	m.cutOver(m.there)
	must(t, openWith(t, gone, family(), nil, store.WithMoveTo(m.urls[1])).Migrate(t.Context()))
}

func TestOpenPassesByAnOldSideThatWasMadeAnew(t *testing.T) {
	t.Parallel()
	m := newMoved(t, "sqlite", "sqlite", family())
	insert(t, m.from, m.from.Tables()[0], ints(1, 0))
	m.start()
	m.cutOver(m.there)
	m.finish()
	late := openWith(t, newFile(t), family(), nil, store.WithMoveTo(m.urls[1]))
	if must(t, late.Migrate(t.Context())); len(dump(t, late)) != 1 {
		t.Error("the service uses the empty database")
	}
}

func TestFinishAbandonsAMoveWhoseTargetIsLost(t *testing.T) {
	t.Parallel()
	m := newMoved(t, "sqlite", "sqlite", family())
	m.start()
	m.there = newMove(t, m.from, open(t, newFile(t), family()), transfer.MoveOptions{})
	m.finish()
	wantNothingInstalled(t, m.from)
	m.start()
}

func TestFinishTakesOnlyAnEmptyStandInForTheOldSide(t *testing.T) {
	t.Parallel()
	m, ctx := newMoved(t, "sqlite", "sqlite", family()), t.Context()
	m.start()
	m.cutOver(m.there)
	other := open(t, newFile(t), family())
	must(t, other.Migrate(ctx))
	insert(t, other, other.Tables()[0], ints(1, 0))
	for _, move := range []*transfer.Move{newMove(t, other, m.to, transfer.MoveOptions{}), newMove(t, m.to, other, transfer.MoveOptions{})} {
		_, _, err := move.Finish(ctx)
		wantError(t, err, transfer.ErrNoMove, "check the two URLs")
		_, err = move.Status(ctx)
		wantError(t, err, transfer.ErrNoMove, "in a move with another database")
	}
	must(t, remove(ctx, other, other.Tables()[0], id(1)))
	if old, protection, err := newMove(t, other, m.to, transfer.MoveOptions{}).Finish(ctx); old != "" || protection != "" || err != nil {
		t.Fatalf("got %q, %q, %v", old, protection, err)
	}
	wantNothingInstalled(t, m.to)
	m.finish()
	wantNothingInstalled(t, m.from)
}

// wantRefused expects each step but Finish to fail.
func wantRefused(t *testing.T, move *transfer.Move, words string) {
	t.Helper()
	_, _, err := move.Switch(t.Context())
	wantError(t, err, store.ErrInvalid, words)
	_, err = move.Status(t.Context())
	wantError(t, err, store.ErrInvalid, words)
	_, err = move.Start(t.Context())
	wantError(t, err, store.ErrInvalid, words)
	wantError(t, move.Follow(t.Context()), store.ErrInvalid, words)
}

func TestMoveRefusesOneDatabaseAsBothSides(t *testing.T) {
	t.Parallel()
	m := newMoved(t, "sqlite", "sqlite", family())
	m.start()
	for _, url := range m.urls {
		twice := newMove(t, open(t, url, family()), open(t, url, family()), transfer.MoveOptions{})
		wantRefused(t, twice, "the source itself")
		_, _, err := twice.Finish(t.Context())
		wantError(t, err, store.ErrInvalid, "the source itself")
	}
	m.cutOver(m.there)
}

// Such a project would drop the changes to a table that it lacks, and then find the two equal.
func TestMoveRefusesAProjectOfAnotherCommit(t *testing.T) {
	t.Parallel()
	const second = "DELETE FROM parents"
	for name, c := range map[string]struct{ applied, project []string }{
		"older":          {[]string{second}, nil},
		"newer":          {nil, []string{second}},
		"another branch": {[]string{second}, []string{"DELETE FROM children"}},
	} {
		t.Run(name, func(t *testing.T) {
			from, to := newFile(t), newFile(t)
			moveOf := func(statements []string) *transfer.Move {
				return newMove(t, open(t, from, family(), statements...), open(t, to, family(), statements...), transfer.MoveOptions{})
			}
			must(t, open(t, from, family(), c.applied...).Migrate(t.Context()))
			_, err := moveOf(c.applied).Start(t.Context())
			must(t, err)
			wantRefused(t, moveOf(c.project), "migration 2_seed.sql")
		})
	}
}

// A migration is what a user finishes a move for, and it may drop a table.
func TestFinishTakesAProjectOfAnotherCommit(t *testing.T) {
	eachStored(t, func(t *testing.T, backend string) {
		m := newMoved(t, "sqlite", backend, family())
		m.start()
		m.there = newMove(t, open(t, m.urls[0], family()[:2]), open(t, m.urls[1], family()[:2]), transfer.MoveOptions{})
		m.finish()
		wantNothingInstalled(t, m.from)
		wantNothingInstalled(t, m.to)
	})
}

func TestFollowGivesMetrics(t *testing.T) {
	t.Parallel()
	m, reader := newMoved(t, "sqlite", "sqlite", family()), sdkmetric.NewManualReader()
	m.start()
	insert(t, m.from, m.from.Tables()[0], ints(1, 0))
	ended := make(chan error)
	follower := newMove(t, m.from, m.to, transfer.MoveOptions{MeterProvider: sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader))})
	go func() { ended <- follower.Follow(t.Context()) }()
	for m.status().Backlog > 0 {
		time.Sleep(5 * time.Millisecond)
	}
	var data metricdata.ResourceMetrics
	must(t, reader.Collect(t.Context(), &data))
	var names []string
	for _, metric := range data.ScopeMetrics[0].Metrics {
		names = append(names, metric.Name)
	}
	if want := []string{"isostore.move.phase", "isostore.move.backlog", "isostore.move.lag"}; !slices.Equal(names, want) || len(dump(t, m.to)) != 1 {
		t.Errorf("got %v and the rows %v", names, dump(t, m.to))
	}
	m.finish()
	must(t, <-ended)
}

func TestStartKeepsToItsRate(t *testing.T) {
	t.Parallel()
	m := newMoved(t, "sqlite", "sqlite", family()[:1])
	for i := range 100 {
		insert(t, m.from, m.from.Tables()[0], ints(i+1, 0))
	}
	estimated, began := map[string]bool{}, time.Now()
	options := transfer.MoveOptions{RowsPerSecond: 400, Progress: func(p transfer.Progress) { estimated[p.Step] = estimated[p.Step] || p.Left > 0 }}
	_, err := newMove(t, m.from, m.to, options).Start(t.Context())
	// Each of three passes has its first 40 rows at once.
	if must(t, err); time.Since(began) < 3*60*time.Second/400 || !estimated["check"] || !estimated["copy"] || !estimated["verify"] {
		t.Errorf("it took %v, with estimates for %v", time.Since(began), estimated)
	}
}
