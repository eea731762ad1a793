package spanner

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"cloud.google.com/go/spanner"
	"cloud.google.com/go/spanner/apiv1/spannerpb"
	"google.golang.org/grpc/codes"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/value"
)

const reset = "stream terminated by RST_STREAM with error code: INTERNAL_ERROR"

// writers store a node by a lone statement, and in an RWTx.
func (f *fixture) writers() map[string]func(ctx context.Context, id int) error {
	create := func(ctx context.Context, id int) error { return f.nodes.Create(ctx, node(id, "", 0)) }
	return map[string]func(context.Context, int) error{
		"alone": create,
		"RWTx": func(ctx context.Context, id int) error {
			return f.RWTx(ctx, func(ctx context.Context) error { return create(ctx, id) })
		},
	}
}

// inTurn gives each RPC to the next hook, and the rest to the last.
func inTurn(hooks ...hook) hook {
	var n atomic.Int32
	return func(call *rpc) error { return hooks[min(int(n.Add(1)), len(hooks))-1](call) }
}

func forward(call *rpc) error { return call.forward() }

func TestAWriteFailsOnlyIfItIsKnownNotToHaveHappened(t *testing.T) {
	f, id := newFixture(t), 0
	unavailable, overloaded := failure(codes.Unavailable, "", time.Millisecond), failure(codes.ResourceExhausted, "", time.Millisecond)
	for name, c := range map[string]struct {
		method string
		hooks  []hook
		want   error
		stored int
	}{
		"Unknown":               {"Commit", []hook{answer(failure(codes.Unknown, "", 0))}, store.ErrCommitUnknown, 1},
		"a reset stream":        {"Commit", []hook{answer(failure(codes.Internal, reset, 0))}, store.ErrCommitUnknown, 1},
		"a reset for calm":      {"Commit", []hook{answer(failure(codes.ResourceExhausted, reset, time.Millisecond))}, store.ErrCommitUnknown, 1},
		"DataLoss":              {"Commit", []hook{answer(failure(codes.DataLoss, "", 0))}, store.ErrCommitUnknown, 1},
		"the server's deadline": {"Commit", []hook{answer(failure(codes.DeadlineExceeded, "", 0))}, store.ErrCommitUnknown, 1},
		"a lost request":        {"Commit", []hook{refuse(unavailable), forward}, nil, 1},
		"a lost answer":         {"Commit", []hook{answer(unavailable), forward}, nil, 1},
		"no answer ever":        {"Commit", []hook{answer(unavailable)}, store.ErrCommitUnknown, 1},
		"lost, then no session": {"Commit", []hook{answer(unavailable), refuse(failure(codes.NotFound, "Session not found: s", 0))}, store.ErrCommitUnknown, 1},
		"lost, then aborted":    {"Commit", []hook{answer(unavailable), refuse(failure(codes.Aborted, "", 0))}, store.ErrCommitUnknown, 1},
		"denied":                {"Commit", []hook{refuse(failure(codes.PermissionDenied, "", 0))}, store.ErrUnavailable, 0},
		"briefly overloaded":    {"Commit", []hook{refuse(overloaded), forward}, nil, 1},
		"overloaded":            {"Commit", []hook{refuse(overloaded)}, store.ErrUnavailable, 0},
		"a statement is lost":   {"ExecuteSql", []hook{refuse(unavailable)}, store.ErrUnavailable, 0},
		"a statement is reset":  {"ExecuteSql", []hook{refuse(failure(codes.Internal, reset, 0)), forward}, nil, 1},
	} {
		for how, write := range f.writers() {
			id++
			f.relay.on(c.method, always, inTurn(c.hooks...))
			if err := write(t.Context(), id); !errors.Is(err, c.want) {
				t.Errorf("%s, %s: got %v, want %v", name, how, err, c.want)
			}
			f.wantNumber(t, fmt.Sprintf("SELECT COUNT(*) FROM nodes WHERE id = %d -- %s, %s", id, name, how), c.stored)
		}
	}
}

func TestEachAnswerOfCloudSpannerHasAKind(t *testing.T) {
	f, ctx := newFixture(t), t.Context()
	for _, c := range []struct {
		answer, kind error
		says         string
	}{
		{failure(codes.InvalidArgument, "Transaction resource limits exceeded", 0), store.ErrLimit, "limits"},
		{failure(codes.InvalidArgument, "Request payload size exceeds the limit: 10485760 bytes.", 0), store.ErrLimit, "10 MiB"},
		{failure(codes.InvalidArgument, "The transaction contains too many mutations.", 0), store.ErrLimit, "mutations"},
		{failure(codes.ResourceExhausted, "grpc: received message larger than max (5 vs. 4)", 0), store.ErrLimit, "limits"},
		{failure(codes.ResourceExhausted, "secret", time.Millisecond), store.ErrUnavailable, "overloaded"},
		{failure(codes.ResourceExhausted, "secret", time.Hour), store.ErrUnavailable, "overloaded"},
		{failure(codes.Unavailable, "secret", time.Millisecond), store.ErrUnavailable, "Unavailable"},
		{failure(codes.FailedPrecondition, "Read-only transaction timestamp 1 has exceeded the maximum timestamp staleness", 0), store.ErrUnavailable, "version_retention_period"},
		{failure(codes.InvalidArgument, "Failed to insert row with primary key ({pk#id:secret}) due to previously existing row", 0), store.ErrDuplicateKey, ""},
		{failure(codes.InvalidArgument, "secret", 0), store.ErrInvalid, "InvalidArgument"},
		{failure(codes.Internal, "secret", 0), store.ErrUnavailable, "Internal"},
	} {
		f.relay.intercept(func(call *rpc) error {
			if call.selector() != nil {
				return c.answer
			}
			return call.forward()
		})
		get := func(ctx context.Context) error {
			ctx, cancel := context.WithCancel(ctx)
			defer cancel()
			_, err := f.nodes.Get(ctx, byID(1))
			return err
		}
		for how, err := range map[string]error{
			"Create": f.nodes.Create(ctx, node(1, "", 0)), "Delete": f.nodes.Delete(ctx, 1), "Get": get(ctx), "ROTx": f.ROTx(ctx, get), "RWTx": f.RWTx(ctx, get),
		} {
			if text := fmt.Sprint(err); !errors.Is(err, c.kind) || !strings.Contains(text, c.says) || strings.Contains(text, "secret") {
				t.Errorf("%s answered %v: got %v, want %v and %q", how, c.answer, err, c.kind, c.says)
			}
		}
	}
}

func TestOneKeyTwiceInAStatementIsADuplicateHoweverItIsWorded(t *testing.T) {
	f := newFixture(t)
	f.relay.on("ExecuteSql", always, refuse(failure(codes.InvalidArgument, "words that nobody foresaw", 0)))
	for says, batch := range map[string][]*value.Row{
		"duplicate key: another row has the same ID":   {node(1, "", 0), node(2, "", 0), node(1, "", 0)},
		"duplicate key: another row has the same Name": {node(1, "a", 0), node(2, "a", 0)},
		"invalid": {node(1, "", 0), node(2, "", 0)},
	} {
		if err := f.nodes.BatchCreate(t.Context(), batch); !strings.Contains(fmt.Sprint(err), says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
}

// previousIDs returns what each read-write transaction named as the one before it.
func (r *relay) previousIDs() (ids [][]byte) {
	for _, call := range r.seen("") {
		options := call.selector().GetBegin()
		if begin, ok := call.request.(*spannerpb.BeginTransactionRequest); ok {
			options = begin.GetOptions()
		}
		if mode := options.GetReadWrite(); mode != nil {
			ids = append(ids, mode.GetMultiplexedSessionPreviousTransactionId())
		}
	}
	return ids
}

func TestARetryNamesTheAbortedTransactionAndWaitsAsTold(t *testing.T) {
	const wait = 60 * time.Millisecond
	f, id := newFixture(t), 0
	writers := f.writers()
	writers["read first"] = func(ctx context.Context, id int) error {
		return f.RWTx(ctx, func(ctx context.Context) error {
			_, err := f.nodes.Get(ctx, byID(id))
			return errors.Join(err, writers["alone"](ctx, id))
		})
	}
	for how, write := range writers {
		for _, method := range []string{"ExecuteSql", "Commit"} {
			var mu sync.Mutex
			want, times := [][]byte{nil}, []time.Time(nil)
			f.relay.on(method, 3, func(call *rpc) error {
				mu.Lock()
				defer mu.Unlock()
				aborted := call.selector().GetId()
				if commit, ok := call.request.(*spannerpb.CommitRequest); ok {
					aborted = commit.GetTransactionId()
				}
				if aborted == nil { // It had no ID yet, so an earlier one still stands.
					aborted = want[len(want)-1]
				}
				want, times = append(want, aborted), append(times, time.Now())
				return failure(codes.Aborted, "", wait)
			})
			id++
			must(t, write(t.Context(), id))
			mu.Lock()
			if got := f.relay.previousIDs(); !slices.EqualFunc(got, want, bytes.Equal) || got[3] == nil {
				t.Errorf("%s, aborted at %s: the attempts named %q, want %q", how, method, got, want)
			}
			if waited := times[2].Sub(times[0]); waited < 2*wait {
				t.Errorf("%s, aborted at %s: waited %v in all, told %v twice", how, method, waited, wait)
			}
			mu.Unlock()
		}
	}
}

func TestOnlyTheCallersContextSetsADeadline(t *testing.T) {
	f := newFixture(t)
	f.relay.intercept(nil)
	db := f.open(t, "ALTER TABLE nodes ADD COLUMN extra INT64", "UPDATE nodes SET extra = 1 WHERE TRUE", "/* isostore:partitioned */ UPDATE nodes SET extra = 2 WHERE TRUE")
	must(t, db.Migrate(t.Context()))
	calls := f.relay.seen("")
	for _, call := range calls {
		if _, has := call.ctx.Deadline(); has && !strings.Contains(call.sql(), "SET owner = ''") && call != calls[len(calls)-1] { // but the lease's release
			t.Errorf("%s %s has a deadline", call.method, call.sql())
		}
	}

	ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
	defer cancel()
	f.relay.intercept(nil)
	must(t, f.nodes.Create(ctx, node(1, "", 0)))
	for _, call := range f.relay.seen("") {
		if deadline, _ := call.ctx.Deadline(); time.Until(deadline).Round(time.Hour) != time.Hour {
			t.Errorf("%s has the deadline %v, want the caller's", call.method, deadline)
		}
	}

	f.relay.on("ExecuteSql", 1, refuse(failure(codes.DeadlineExceeded, "", 0)))
	if err := f.nodes.Delete(t.Context(), 1); !errors.Is(err, store.ErrUnavailable) || len(f.relay.seen("ExecuteSql")) != 1 {
		t.Errorf("a Delete that timed out: got %v after %v, want ErrUnavailable after one try", err, f.relay.take())
	}
}

func TestAnEndedContextStopsTheStatementAndFreesTheLocks(t *testing.T) {
	f := newFixture(t)
	for _, method := range []string{"StreamingRead", "ExecuteSql", "Commit"} {
		ctx, cancel := context.WithCancel(t.Context())
		stopped := make(chan struct{})
		f.relay.on(method, 1, func(call *rpc) error {
			cancel()
			<-call.ctx.Done()
			close(stopped)
			return call.ctx.Err()
		})
		err := f.RWTx(ctx, func(ctx context.Context) error {
			_, err := f.nodes.Get(ctx, byID(1))
			return errors.Join(err, f.nodes.Create(ctx, node(1, "", 0)))
		})
		if !errors.Is(err, context.Canceled) || errors.Is(err, store.ErrCommitUnknown) != (method == "Commit") {
			t.Errorf("cancelled in %s: got %v", method, err)
		}
		<-stopped
		if method != "StreamingRead" { // The emulator never began that one.
			eventually(t, "a rollback follows "+method, func() bool { return len(f.relay.seen("Rollback")) == 1 })
		}
	}

	// The answer to a first statement is on its way. A busy machine may hold it past the grace.
	eventually(t, "a transaction that only its answer names is rolled back", func() bool {
		ctx, cancel := context.WithCancel(t.Context())
		f.relay.on("ExecuteSql", 1, func(call *rpc) error {
			defer cancel()
			return call.forward()
		})
		if err := f.nodes.Create(ctx, node(1, "", 0)); !errors.Is(err, context.Canceled) || errors.Is(err, store.ErrCommitUnknown) {
			t.Fatalf("got %v, want only the context's error", err)
		}
		eventually(t, "the transaction ends", func() bool {
			used, _, _ := f.engine().PoolStats()
			return used == 0
		})
		return len(f.relay.seen("Rollback")) == 1
	})
	f.wantNumber(t, "SELECT COUNT(*) FROM nodes", 0)
}

func TestALostSessionIsReplaced(t *testing.T) {
	f, id := newFixture(t), 0
	calls := f.writers()
	calls["Get"] = func(ctx context.Context, id int) error {
		_, err := f.nodes.Get(ctx, byID(id))
		return err
	}
	calls["ROTx"] = func(ctx context.Context, id int) error {
		return f.ROTx(ctx, func(ctx context.Context) error { return calls["Get"](ctx, id) })
	}
	for _, f.engine().shared = range []bool{false, true} { // as on the emulator, and on Cloud Spanner
		for how, call := range calls {
			var lost atomic.Value
			f.relay.intercept(func(call *rpc) error {
				if request, ok := call.request.(interface{ GetSession() string }); ok {
					if lost.CompareAndSwap(nil, request.GetSession()); lost.Load() == request.GetSession() {
						return failure(codes.NotFound, "Session not found: "+request.GetSession(), 0)
					}
				}
				return call.forward()
			})
			id++
			if err := call(t.Context(), id); err != nil || len(f.relay.seen("CreateSession")) != 1 {
				t.Errorf("%s: got %v after %v, want one new session", how, err, f.relay.take())
			}
		}
	}
}

// deadConn drops what is written to it once it is dead, as a lost network does.
type deadConn struct {
	net.Conn
	dead func() bool
}

func (c deadConn) Write(data []byte) (int, error) {
	if c.dead() {
		return len(data), nil
	}
	return c.Conn.Write(data)
}

func TestOneTimeoutRetiresDeadConnections(t *testing.T) {
	f := newFixture(t)
	var outages atomic.Int32
	db, err := f.openWith(t, f.url, "", store.WithDialer(func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, address)
		born := outages.Load()
		return deadConn{conn, func() bool { return outages.Load() > born }}, err
	}))
	must(t, err)
	engine := db.Driver().(*database)
	must(t, NewExecutor(t.Context(), db).Client(t.Context(), func(ctx context.Context, _ *spanner.Client) error { return db.Ping(ctx) })) // A second client.
	for _, engine.shared = range []bool{false, true} {
		outages.Add(1)
		brief, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
		if err := db.Ping(brief); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("on a dead connection: got %v", err)
		}
		cancel()
		long, cancel := context.WithTimeout(t.Context(), time.Minute)
		must(t, db.Ping(long))
		cancel()
	}
}

// Otherwise callers whose deadlines are shorter than connecting would never get a client.
func TestATimeoutDoesNotRetireAClientThatIsStillConnecting(t *testing.T) {
	f := newFixture(t)
	engine := f.engine()
	engine.retire(engine.all[0])
	f.relay.on("CreateSession", always, func(call *rpc) error {
		<-call.ctx.Done()
		return call.ctx.Err()
	})
	timeOut := func() {
		brief, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		defer cancel()
		if err := f.Ping(brief); !errors.Is(err, context.DeadlineExceeded) {
			t.Fatalf("without a session: got %v", err)
		}
	}
	created, err := engine.take(t.Context())
	must(t, err)
	engine.put(created)

	created.born = time.Now().Add(time.Hour)
	if timeOut(); created.retired {
		t.Fatal("it was retired while it was new")
	}
	created.born = time.Now().Add(-time.Hour)
	if timeOut(); !created.retired {
		t.Error("it was kept, though it never connected")
	}
}
