package faults

import (
	"context"
	"errors"
	"flag"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/isostore/isostore/internal/infrastructure"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/testserver"
)

func writingOperations(backend string) (writing []operation) {
	for _, op := range operations(backend) {
		if op.writes() {
			writing = append(writing, op)
		}
	}
	return writing
}

func TestFailover(t *testing.T) {
	on(t, sqlServers, func(t *testing.T, backend string) {
		c := newCluster(t, backend, testserver.Options{Replicated: true})
		c.fillShelf(t)
		ops := writingOperations(backend)
		ids := func() (ids []string) {
			for range ops {
				ids = append(ids, c.prepare(t))
			}
			return ids
		}
		duringOutage, onReplica, afterwards := ids(), ids(), ids()
		// Each call has a store of its own, so that each is the first to meet the fault.
		pools := func(parameters ...string) (stores []*infrastructure.Store) {
			for range len(ops) + 1 {
				db := openWith(t, withParameters(c.appURL(t), parameters...), c.withPassword())
				fillPool(t, db, 6)
				stores = append(stores, db)
			}
			return stores
		}
		failing, leftBehind := pools(), pools()
		// The MySQL driver's own option would turn the refusal into a lost connection.
		if backend == "mysql" {
			failing = pools("rejectReadOnly=true")
		}
		replica := c.addReplica(t)

		c.fence(t)
		for i, op := range ops {
			wantError(t, op.run(t.Context(), failing[i], duringOutage[i]), store.ErrUnavailable, "read-only")
			must(t, listShelf(t.Context(), failing[i], ""))
		}
		wantError(t, failing[len(ops)].Ping(t.Context()), store.ErrUnavailable, "read-only")

		// A store may be opened on a replica, to read.
		c.proxy.target.Store(replica.server.Addr())
		reader := openWith(t, c.appURL(t), c.withPassword())
		for i, op := range ops {
			must(t, errors.Join(reader.Ping(t.Context()), listShelf(t.Context(), reader, "")))
			wantError(t, op.run(t.Context(), reader, onReplica[i]), store.ErrUnavailable, "read-only")
		}

		c.promote(t, replica)
		for i, op := range ops {
			must(t, op.run(t.Context(), leftBehind[i], afterwards[i]))
			c.judge(t, op, []outcome{{id: afterwards[i]}, {id: duringOutage[i], err: store.ErrUnavailable}, {id: onReplica[i], err: store.ErrUnavailable}})
			recovers(t, c.shop, failing[i], op)
			recovers(t, c.shop, reader, op)
		}
		must(t, errors.Join(leftBehind[len(ops)].Ping(t.Context()), failing[len(ops)].Ping(t.Context())))
	})
}

var soakRounds = flag.Int("rounds", 1, "how often TestWritersThroughBadDays goes through every fault")

// Each write adds to a row of its own, so that one stored twice shows.
func TestWritersThroughBadDays(t *testing.T) {
	on(t, sqlServers, func(t *testing.T, backend string) {
		c := newCluster(t, backend, testserver.Options{Replicated: true})
		db := openWith(t, withParameters(c.appURL(t), "pool_max_conns=6"), c.withPassword())
		w := startWriters(t, c.shop, db)
		random := rand.New(rand.NewPCG(1, 2))
		// A trap catches a request or a reply on its way, which chance seldom would.
		atAMessage := func(fault func()) func() {
			return func() {
				var sprang atomic.Bool
				defer c.proxy.arm(1+random.IntN(40), func(message) {
					fault()
					sprang.Store(true)
				})()
				eventually(t, "the trap springs", sprang.Load)
			}
		}
		faults := append(slices.Repeat([]func(){atAMessage(c.proxy.cutAll)}, 12),
			atAMessage(c.proxy.silenceAll),
			atAMessage(c.proxy.silenceAll),
			func() {
				c.changePassword(t)
				c.proxy.cutAll()
			},
			func() {
				replica := c.addReplica(t)
				c.fence(t)
				grows(t, "writes are refused", &w.failed, 4)
				c.promote(t, replica)
			},
		)
		for range *soakRounds {
			for _, i := range random.Perm(len(faults)) {
				w.awaitEach(t)
				faults[i]()
			}
		}
		w.awaitEach(t)
		for i, outcomes := range w.stop() {
			for _, o := range outcomes {
				if o.err != nil && !errors.Is(o.err, store.ErrUnavailable) && !errors.Is(o.err, store.ErrCommitUnknown) && !errors.Is(o.err, context.DeadlineExceeded) {
					t.Errorf("%s: got the error %q", w.ops[i].name, o.err)
				}
			}
			c.judge(t, w.ops[i], outcomes)
		}
	})
}

// writers is a goroutine for each operation that writes.
type writers struct {
	ops       []operation
	succeeded []atomic.Int64
	failed    atomic.Int64

	// stop returns the outcomes of each operation.
	stop func() [][]outcome
}

func startWriters(t *testing.T, s *shop, db *infrastructure.Store) *writers {
	t.Helper()
	w := &writers{ops: writingOperations(s.backend)}
	w.succeeded = make([]atomic.Int64, len(w.ops))
	outcomes := make([][]outcome, len(w.ops))
	var stopped atomic.Bool
	var running sync.WaitGroup
	for i, op := range w.ops {
		running.Go(func() {
			for step := 0; !stopped.Load(); step++ {
				ctx, cancel := context.WithTimeout(t.Context(), time.Second)
				id := s.newID()
				err := db.Book.Create(ctx, newBook(id))
				if err == nil {
					err = op.run(ctx, db, id)
					outcomes[i] = append(outcomes[i], outcome{step, id, err})
				}
				cancel()
				if err == nil {
					w.succeeded[i].Add(1)
				} else {
					w.failed.Add(1)
				}
				time.Sleep(5 * time.Millisecond) // A replica has to keep up.
			}
		})
	}
	w.stop = func() [][]outcome {
		stopped.Store(true)
		running.Wait()
		return outcomes
	}
	t.Cleanup(func() { w.stop() })
	return w
}

func (w *writers) awaitEach(t *testing.T) {
	t.Helper()
	for i, op := range w.ops {
		grows(t, op.name+" goes through", &w.succeeded[i], 5)
	}
}
