package sqlcore_test

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/memory"
	"github.com/isostore/isostore/store/mysql"
	"github.com/isostore/isostore/store/postgresql"
	"github.com/isostore/isostore/store/sqlexec"
	"github.com/isostore/isostore/store/sqlite"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/value"
)

// recent is a bound that a test can outwait. No test needs a replica to meet it at any one moment.
const recent = 400 * time.Millisecond

// cluster is a primary and two real replicas. Posts are only added, so their count dates a read.
type cluster struct {
	*fixture // on the primary alone

	server   *testserver.Server
	replicas [2]node
	posts    uint64
}

type node struct {
	*fixture
	server *testserver.Server
}

func newCluster(t *testing.T, engine driver.Engine) *cluster {
	table := postsTable()
	table.Indexes = nil
	c := &cluster{server: testserver.UseFresh(t, engine.Name(), testserver.Options{Replicated: true})}
	url, _, err := c.server.CreateDatabase(t.Context()) // It goes with the server.
	must(t, err)
	c.fixture = migrated(t, engine, url, table)
	for i := range c.replicas {
		server := testserver.UseReplica(t, c.server)
		url := strings.Replace(c.url, c.server.Addr(), server.Addr(), 1)
		eventually(t, "the replica has the database", func() bool {
			db, err := store.Open(t.Context(), url, c.schema, []driver.Engine{engine})
			return err == nil && db.Close() == nil
		})
		c.replicas[i] = node{c.open(t, url), server}
	}
	c.write(t)
	return c
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func (c *cluster) write(t *testing.T) {
	t.Helper()
	c.posts++
	must(t, c.items.Create(t.Context(), post(int(c.posts))))
}

// app opens a store with the first replica, and returns once that answers for it with all the posts.
func (c *cluster) app(t *testing.T, options ...store.Option) *fixture {
	t.Helper()
	app := c.open(t, c.url, append(options, store.WithReplica(c.replicas[0].url))...)
	c.awaitAnswerOf(t, app, c.replicas[0].server)
	return app
}

func (c *cluster) awaitAnswerOf(t *testing.T, app *fixture, server *testserver.Server) {
	t.Helper()
	started := time.Now()
	eventually(t, "the replica answers", func() bool { return app.answeredBy(store.AllowStale(t.Context(), time.Since(started)), t, server) })
}

func (f *fixture) answeredBy(ctx context.Context, t *testing.T, server *testserver.Server) bool {
	t.Helper()
	var port string
	must(t, sqlexec.New(ctx, f.DB).QueryRow(f.pick("SELECT @@port", "SELECT inet_server_port()")).Scan(&port))
	return strings.HasSuffix(server.Addr(), ":"+port)
}

func (f *fixture) pick(onMySQL, onPostgreSQL string) string {
	if f.Backend() == "mysql" {
		return onMySQL
	}
	return onPostgreSQL
}

// wantPosts checks a lone read and an ROTx.
func (f *fixture) wantPosts(t *testing.T, maxAge time.Duration, want uint64) {
	t.Helper()
	read := func(ctx context.Context) error {
		rows, err := f.items.List(ctx, listing{})
		if err == nil && uint64(len(rows)) != want {
			t.Errorf("a read that may be %v old saw %d posts, want %d", maxAge, len(rows), want)
		}
		return err
	}
	ctx := store.AllowStale(t.Context(), maxAge)
	must(t, errors.Join(read(ctx), f.ROTx(ctx, read)))
}

// pause stops a replica's replay. It goes on receiving the log.
func (n node) pause(t *testing.T) (resume func()) {
	n.exec(t, n.pick("STOP REPLICA SQL_THREAD", "SELECT pg_wal_replay_pause()"))
	if n.Backend() == "postgresql" {
		eventually(t, "replay has paused", func() bool {
			return n.number(t.Context(), t, "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'RecoveryPause'") == 1
		})
	}
	return func() { n.exec(t, n.pick("START REPLICA SQL_THREAD", "SELECT pg_wal_replay_resume()")) }
}

// cutOff stops it from receiving. It has then replayed all that it knows of, and sees no lag.
func (n node) cutOff(t *testing.T) (reconnect func()) {
	if n.Backend() == "mysql" {
		n.exec(t, "STOP REPLICA IO_THREAD")
		return func() { n.exec(t, "START REPLICA IO_THREAD") }
	}
	var source string
	must(t, sqlexec.New(t.Context(), n.DB).QueryRow("SELECT quote_literal(current_setting('primary_conninfo'))").Scan(&source))
	n.exec(t, "ALTER SYSTEM SET primary_conninfo = ''", "SELECT pg_reload_conf()")
	eventually(t, "the receiver has gone", func() bool { return n.number(t.Context(), t, "SELECT count(*) FROM pg_stat_wal_receiver") == 0 })
	return func() {
		n.exec(t, "ALTER SYSTEM SET primary_conninfo = "+source, "ALTER SYSTEM SET wal_retrieve_retry_interval = 100", "SELECT pg_reload_conf()")
	}
}

// network stands between a store and its servers.
type network struct {
	silent   atomic.Value // the address that hears nothing
	redirect atomic.Pointer[[2]string]
}

func (n *network) dial(ctx context.Context, kind, address string) (net.Conn, error) {
	if r := n.redirect.Load(); r != nil && r[0] == address {
		address = r[1]
	}
	conn, err := new(net.Dialer).DialContext(ctx, kind, address)
	if err != nil {
		return nil, err
	}
	return lossyConn{conn, func() bool { return n.silent.Load() == address }}, nil
}

type lossyConn struct {
	net.Conn
	loses func() bool
}

func (c lossyConn) Write(data []byte) (int, error) {
	if c.loses() {
		return len(data), nil
	}
	return c.Conn.Write(data)
}

// logged keeps what a logger writes.
type logged struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *logged) Write(data []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(data)
}

func (l *logged) option() store.Option {
	return store.WithLogger(slog.New(slog.NewTextHandler(l, nil)))
}

func (l *logged) await(t *testing.T, words string) {
	t.Helper()
	eventually(t, "the log says "+words, func() bool {
		l.mu.Lock()
		defer l.mu.Unlock()
		return strings.Contains(l.text.String(), words)
	})
}

func TestReplicas(t *testing.T) {
	t.Parallel()
	for _, engine := range []driver.Engine{mysql.Engine{}, postgresql.Engine{}} {
		t.Run(engine.Name(), func(t *testing.T) {
			testserver.SkipUnlessSelected(t, engine.Name())
			t.Parallel()
			c := newCluster(t, engine)
			t.Run("they take turns, and only for stale reads", c.takeTurns)
			t.Run("an idle primary leaves them fresh", c.idlePrimary)
			t.Run("replay is paused", func(t *testing.T) { c.fallsBehind(t, c.replicas[0].pause) })
			t.Run("cut off from the primary", func(t *testing.T) { c.fallsBehind(t, c.replicas[0].cutOff) })
			t.Run("under writes", c.underWrites)
			t.Run("one address leads to two", c.balanced)
			t.Run("the user has no privilege but SELECT", c.unprivileged)
			t.Run("a replica of another primary", c.stranger)
			t.Run("it falls silent", c.fallsSilent)
			t.Run("it is killed", c.killed)
			t.Run("the primary is killed", c.primaryKilled)
		})
	}
}

func (c *cluster) takeTurns(t *testing.T) {
	app := c.app(t, store.WithReplica(c.replicas[1].url))
	c.awaitAnswerOf(t, app, c.replicas[1].server)
	stale := store.AllowStale(t.Context(), time.Hour)
	onPrimary := func(ctx context.Context) error {
		if !app.answeredBy(ctx, t, c.server) {
			return errors.New("a replica answered")
		}
		return nil
	}
	must(t, onPrimary(t.Context()))
	must(t, onPrimary(store.AllowStale(stale, 0)))
	must(t, app.RWTx(stale, onPrimary))
	must(t, app.RWTx(stale, func(ctx context.Context) error { return app.ROTx(ctx, onPrimary) }))
	must(t, app.ROTx(t.Context(), func(ctx context.Context) error { return onPrimary(store.AllowStale(ctx, time.Hour)) }))
	must(t, app.items.Save(stale, post(1)))
}

// The time of the last transaction that a replica replayed would make it seem ever older.
func (c *cluster) idlePrimary(t *testing.T) {
	app := c.app(t)
	time.Sleep(2 * recent)
	eventually(t, "the replica answers", func() bool { return app.answeredBy(store.AllowStale(t.Context(), recent), t, c.replicas[0].server) })
}

func (c *cluster) fallsBehind(t *testing.T, stop func(*testing.T) func()) {
	app := c.app(t)
	resume := stop(t)
	c.write(t)
	time.Sleep(recent)
	app.wantPosts(t, recent, c.posts)
	stale := store.AllowStale(t.Context(), time.Hour)
	eventually(t, "a generous bound gets the replica's rows", func() bool {
		alone, err := app.items.Count(stale, listing{})
		var inTx []*value.Row
		must(t, errors.Join(err, app.ROTx(stale, func(ctx context.Context) (err error) {
			inTx, err = app.items.List(ctx, listing{})
			return err
		})))
		return alone == c.posts-1 && uint64(len(inTx)) == alone
	})
	// To a new store it has proved nothing.
	c.open(t, c.url, store.WithReplica(c.replicas[0].url)).wantPosts(t, time.Hour, c.posts)
	resume()
	c.awaitAnswerOf(t, app, c.replicas[0].server)
	app.wantPosts(t, recent, c.posts)
}

// The replica never has the primary's latest position, and pauses now and then.
func (c *cluster) underWrites(t *testing.T) {
	app := c.app(t)
	acknowledged := map[uint64]time.Time{}
	resume := func() {}
	for round, onReplica := 0, 0; round < 200 || onReplica == 0; round++ {
		switch round {
		case 50:
			resume = c.replicas[0].pause(t)
		case 150:
			resume()
		case 5000:
			t.Fatal("the replica never answered")
		}
		c.write(t)
		acknowledged[c.posts] = time.Now()
		time.Sleep(recent / 50)
		started := time.Now()
		must(t, app.ROTx(store.AllowStale(t.Context(), recent), func(ctx context.Context) error {
			seen, err := app.items.Count(ctx, listing{})
			if missed, ok := acknowledged[seen+1]; ok && err == nil && started.Sub(missed) > recent {
				t.Errorf("a read missed a write of %v before", started.Sub(missed))
			}
			if round > 150 && app.answeredBy(ctx, t, c.replicas[0].server) {
				onReplica++
			}
			return err
		}))
	}
}

// What the polled server has reached says nothing of the one that a later connection gets.
func (c *cluster) balanced(t *testing.T) {
	var balancer network
	app := c.app(t, store.WithDialer(balancer.dial))
	defer c.replicas[1].pause(t)()
	c.write(t)
	written := time.Now()
	c.awaitAnswerOf(t, app, c.replicas[0].server)
	balancer.redirect.Store(&[2]string{c.replicas[0].server.Addr(), c.replicas[1].server.Addr()})
	must(t, app.ROTx(store.AllowStale(t.Context(), time.Hour), func(ctx context.Context) error {
		_, err := app.items.Count(ctx, listing{}) // It holds the one connection that has been proved.
		app.wantPosts(t, time.Since(written), c.posts)
		return err
	}))
}

func (c *cluster) unprivileged(t *testing.T) {
	c.exec(t, c.pick("CREATE USER reader IDENTIFIED BY 'secret'", "CREATE USER reader PASSWORD 'secret'"), "GRANT SELECT ON posts TO reader")
	asReader := func(url string) string {
		scheme, rest, _ := strings.Cut(url, "://")
		_, address, _ := strings.Cut(rest, "@")
		return scheme + "://reader:secret@" + address
	}
	c.awaitAnswerOf(t, c.open(t, asReader(c.url), store.WithReplica(asReader(c.replicas[0].url))), c.replicas[0].server)
}

func (c *cluster) stranger(t *testing.T) {
	var log logged
	other := migrated(t, c.engine, testserver.Use(t, c.Backend()).NewDatabase(t), c.Tables()...)
	other.open(t, other.url, store.WithReplica(c.replicas[0].url), log.option()).wantPosts(t, time.Hour, 0)
	log.await(t, "a replica is out of use")
}

func (c *cluster) fallsSilent(t *testing.T) {
	var between network
	app := c.app(t, store.WithDialer(between.dial))
	between.silent.Store(c.replicas[0].server.Addr())
	app.wantPosts(t, time.Hour, c.posts)
}

func (c *cluster) killed(t *testing.T) {
	var log logged
	app, replica := c.app(t, log.option()), c.replicas[0].server
	for runs := 0; runs == 0; {
		must(t, app.ROTx(store.AllowStale(t.Context(), time.Hour), func(ctx context.Context) error {
			if app.answeredBy(ctx, t, replica) {
				runs++
				must(t, replica.Kill())
				// PostgreSQL's sessions outlive their parent for a moment.
				eventually(t, "the session has ended", func() bool {
					_, err := app.items.Count(ctx, listing{})
					return err != nil
				})
			}
			_, err := app.items.Count(ctx, listing{})
			return err
		}))
	}
	c.write(t)
	app.wantPosts(t, time.Hour, c.posts)
	log.await(t, "a replica is out of use")
	c.open(t, c.url, store.WithReplica(c.replicas[0].url)).wantPosts(t, time.Hour, c.posts)

	must(t, replica.Restart(t.Context()))
	if c.Backend() == "postgresql" { // A MySQL that never flushes has lost its place.
		c.awaitAnswerOf(t, app, replica)
	}
	log.await(t, "a replica is back in use")
}

// With no primary to ask, a replica's proof only ages.
func (c *cluster) primaryKilled(t *testing.T) {
	app := c.open(t, c.url, store.WithReplica(c.replicas[1].url))
	c.awaitAnswerOf(t, app, c.replicas[1].server)
	must(t, c.server.Kill())
	eventually(t, "a recent read is refused", func() bool {
		_, err := app.items.Count(store.AllowStale(t.Context(), recent), listing{})
		return errors.Is(err, store.ErrUnavailable)
	})
	eventually(t, "an old read is answered", func() bool {
		n, err := app.items.Count(store.AllowStale(t.Context(), time.Hour), listing{})
		return err == nil && n == c.posts
	})
}

func TestAReplicaURLIsCheckedOnlyWhereItIsUsed(t *testing.T) {
	refuse := store.WithDialer(func(context.Context, string, string) (net.Conn, error) { return nil, errors.New("it dialled") })
	engines := []driver.Engine{mysql.Engine{}, postgresql.Engine{}, sqlite.Engine{}, memory.Engine{}}
	for _, c := range []struct{ primary, replica, want string }{
		{"postgres://db/shop", "mysql://u:secret@db/shop", "replica 1: its URL is for mysql, and the primary's for postgresql"},
		{"postgres://db/shop", "secret", "replica 1: the database URL must start with"},
		{"mysql://db/shop", "mysql://u:secret@db/", "replica 1: the URL names no database"},
		{"sqlite::memory:", "mysql://u:secret@db/", ""},
		{"memory:", "secret", ""},
	} {
		db, err := store.Open(t.Context(), c.primary, store.Schema{}, engines, refuse, store.WithReplica(""), store.WithReplica(c.replica))
		switch {
		case c.want == "":
			must(t, err)
			must(t, db.Close())
		case !errors.Is(err, store.ErrInvalid) || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "secret"):
			t.Errorf("%s: got %v, want ErrInvalid with %q and no password", c.replica, err, c.want)
		}
	}
}
