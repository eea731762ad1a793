//go:build unix

package move

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/sqlexec"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/transfer"
)

var (
	seed   = flag.Uint64("seed", 1, "of the operations and the kills")
	rounds = flag.Int("rounds", 1, "how often to switch there and back")
	kills  = flag.Int("kills", 1, "how often to kill each step before it may end")
	think  = flag.Duration("think", 20*time.Millisecond, "the pause of a writer between two operations")
)

func TestMoveIsLinearizable(t *testing.T) {
	pairs := [][2]string{
		{"mysql", "postgresql"}, {"postgresql", "mysql"}, {"mysql", "spanner"}, {"spanner", "mysql"},
		{"postgresql", "spanner"}, {"spanner", "postgresql"}, {"sqlite", "postgresql"},
	}
	for i, pair := range pairs {
		if selected := testserver.Backends(t); !slices.Contains(selected, pair[0]) || !slices.Contains(selected, pair[1]) {
			continue
		}
		t.Run(pair[0]+"-"+pair[1], func(t *testing.T) {
			t.Parallel()
			p := newProof(t, pair[0], pair[1], uint64(i))
			if err := errors.Join(p.run(), p.check()); err != nil {
				t.Errorf("with -seed %d: %v", *seed, err)
			}
			t.Logf("%d operations; %d writers and %d movers killed; %d stray writes refused", len(p.history), p.writersKilled.Load(), p.moversKilled.Load(), p.refused.Load())
		})
	}
}

// TestSabotageIsCaught leaves each trigger's name in place, so that only the history can tell.
func TestSabotageIsCaught(t *testing.T) {
	for name, c := range map[string]struct{ trigger, old, new string }{
		"fence":   {"name = 'isostore_move_fence'", "RAISE(ABORT", "coalesce(NULL"},
		"capture": {"tbl_name = 'accounts' AND name GLOB '*_update'", "IS NOT 'applying'", "NOT IN ('applying', 'closing')"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// On a machine that stalls, no write may meet the moment that is sabotaged.
			for range 10 {
				p := newProof(t, "sqlite", "sqlite", 0)
				p.calm, p.sabotage = true, func() {
					var name, text string
					sql := sqlexec.New(t.Context(), p.open(p.urls[0]))
					must(t, sql.QueryRow("SELECT name, sql FROM sqlite_master WHERE "+c.trigger).Scan(&name, &text))
					_, err := sql.Exec("BEGIN IMMEDIATE; DROP TRIGGER " + name + "; " + strings.Replace(text, c.old, c.new, 1) + "; COMMIT")
					must(t, err)
				}
				t.Log("the run says:", p.run())
				if err := p.check(); errors.Is(err, errNotLinearizable) {
					return
				} else if err != nil {
					t.Fatal(err)
				}
			}
			t.Error("every history was found linearizable")
		})
	}
}

// proof is one move under load.
type proof struct {
	t        *testing.T
	urls     [2]string
	stream   uint64
	random   *rand.Rand
	began    time.Time
	think    time.Duration
	calm     bool   // nothing is killed
	sabotage func() // called after the start

	mu       sync.Mutex
	history  []porcupine.Operation
	failures []error

	answered                             [6]atomic.Int64 // by client
	writersKilled, moversKilled, refused atomic.Int64
	sleeper                              atomic.Pointer[process]
}

// The clients that are not plain writers.
const (
	sleeper    = 3 // only reads, and is stopped throughout each switch
	firstStray = 4 // this and the next write to one side each, without WithMoveTo
)

func newProof(t *testing.T, from, to string, stream uint64) *proof {
	t.Helper()
	p := &proof{t: t, stream: stream, random: rand.New(rand.NewPCG(*seed, stream)), began: time.Now()}
	p.urls = [2]string{testserver.Use(t, from).NewDatabase(t), testserver.Use(t, to).NewDatabase(t)}
	if p.think = *think; from == "spanner" || to == "spanner" {
		p.think *= 4 // The emulator runs one transaction at a time, and would do little but abort them.
	}
	db := p.open(p.urls[0])
	must(t, db.Migrate(t.Context()))
	for i := range size {
		must(t, repository(db, accounts).Create(t.Context(), record(i+1, opening)))
		must(t, repository(db, members).Create(t.Context(), record(i+1, i)))
	}
	return p
}

func (p *proof) open(url string, options ...store.Option) *store.DB {
	db, err := open(p.t.Context(), url, service, options...)
	must(p.t, err)
	p.t.Cleanup(func() { must(p.t, db.Close()) })
	return db
}

func (p *proof) fail(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.failures = append(p.failures, err)
}

func (p *proof) failed() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	return errors.Join(p.failures[:min(len(p.failures), 5)]...)
}

// crowd is some goroutines that stop together.
type crowd struct {
	sync.WaitGroup

	stopping atomic.Bool
}

func (c *crowd) stop() {
	c.stopping.Store(true)
	c.Wait()
}

func (p *proof) run() error {
	var writers, strays, follower crowd
	following, stopFollowing := context.WithCancel(p.t.Context())
	defer follower.stop()
	defer stopFollowing()
	defer writers.stop()
	defer strays.stop()
	for client := range firstStray {
		writers.Go(func() { p.client(client, job{From: p.urls[0], To: p.urls[1]}, &writers) })
	}
	strays.Go(func() { p.client(firstStray, job{From: p.urls[0]}, &strays) })
	p.letWork(firstStray + 1)
	if err := p.step("start", 0, 400); err != nil {
		return err
	}
	if p.sabotage != nil {
		p.sabotage()
	}
	strays.Go(func() { p.client(firstStray+1, job{From: p.urls[1]}, &strays) })
	follower.Go(func() { p.follow(following) })
	switches := 2 * *rounds
	if p.think == *think || *rounds > 1 { // Half of them end on the target, but for the emulator's short form.
		switches += int(p.stream % 2)
	}
	for i := range switches {
		p.letWork(len(p.answered))
		if err := p.switchFrom(i % 2); err != nil {
			return err
		}
	}
	p.letWork(len(p.answered))
	strays.stop()
	if p.refused.Load() == 0 {
		p.fail(errors.New("no stray writer was told why it is refused"))
	}
	if err := p.compareAtRest(&writers); err != nil {
		return err
	}
	writers.stopping.Store(false)
	for client := range firstStray {
		writers.Go(func() { p.client(client, job{From: p.urls[0], To: p.urls[1]}, &writers) })
	}
	p.letWork(firstStray)
	if err := p.step("finish", 0, 40); err != nil {
		return err
	}
	p.letWork(firstStray)
	return p.failed()
}

// letWork waits until each of the first clients has had a few more answers.
func (p *proof) letWork(clients int) {
	var goals []int64
	for client := range clients {
		goals = append(goals, p.answered[client].Load()+3)
	}
	for client, goal := range goals {
		for p.answered[client].Load() < goal && p.failed() == nil {
			time.Sleep(5 * time.Millisecond)
		}
	}
}

func (p *proof) switchFrom(side int) error {
	if stopped := p.sleeper.Load(); !p.calm && stopped.Process.Signal(syscall.SIGSTOP) == nil {
		// It may hold a lock that the switch needs, so it is woken in any case.
		wake := func() { _ = stopped.Process.Signal(syscall.SIGCONT) }
		defer time.AfterFunc(10*time.Second, wake).Stop()
		defer wake()
	}
	return p.step("switch", side, 60)
}

// step runs one to its end, after killing it within its first statements.
func (p *proof) step(name string, from int, statements int64) error {
	for attempt := 0; ; attempt++ {
		j := job{Step: name, From: p.urls[from], To: p.urls[1-from]}
		if attempt < *kills && !p.calm {
			j.KillAt, j.Late = 1+p.random.Int64N(statements), name == "switch" && p.random.IntN(4) > 0
		}
		p.t.Logf("%v: %s from side %d, killed at %d", time.Since(p.began).Round(time.Millisecond), name, from, j.KillAt)
		running, err := j.spawn(p.t.Context())
		if err != nil {
			return err
		}
		switch killed, err := running.end(); {
		case killed:
			p.moversKilled.Add(1)
			// The service must get by with no mover, if need be by ending the switch itself.
			p.letWork(sleeper)
		case err == nil:
			return nil
		case !strings.Contains(err.Error(), transfer.ErrNotSwitched.Error()) || attempt > *kills+20:
			return errors.Join(fmt.Errorf("%s: %w", name, err), p.failed())
		default:
			p.t.Log(err)
		}
	}
}

func (p *proof) follow(ctx context.Context) {
	for random := rand.New(rand.NewPCG(*seed, 100+p.stream)); ctx.Err() == nil; p.moversKilled.Add(1) {
		running, err := job{Step: "follow", From: p.urls[0], To: p.urls[1], KillAt: p.fuse(random, 400)}.spawn(ctx)
		killed := false
		if err == nil {
			killed, err = running.end()
		}
		if err != nil && ctx.Err() == nil {
			p.fail(fmt.Errorf("follow: %w", err))
		}
		if !killed {
			return
		}
	}
}

func (p *proof) fuse(random *rand.Rand, statements int64) int64 {
	if p.calm {
		return 0
	}
	return 1 + random.Int64N(statements)
}

// client gives operations to a writer process, and to another whenever that is killed.
func (p *proof) client(client int, j job, c *crowd) {
	random, kinds := rand.New(rand.NewPCG(*seed, p.stream<<8+uint64(client)+1000)), slices.Concat(reads, writes)
	if client == sleeper {
		kinds = reads
	} else if client >= firstStray {
		kinds = []string{"deposit"}
	}
	for !c.stopping.Load() && p.failed() == nil {
		if client < sleeper {
			j.KillAt = p.fuse(random, 500)
		}
		ctx, kill := context.WithCancel(p.t.Context())
		writer, err := j.spawn(ctx)
		if err == nil {
			if client == sleeper {
				p.sleeper.Store(writer)
			}
			alive := writer.out.Decode(new(result)) == nil
			for alive && !c.stopping.Load() {
				began := time.Now()
				alive = p.ask(client, writer, draw(random, kinds))
				time.Sleep(min(max(p.think, 3*time.Since(began)), 10*p.think))
			}
			if !alive {
				p.writersKilled.Add(1)
			}
			kill()
			_, err = writer.end()
		}
		if kill(); err != nil {
			p.fail(fmt.Errorf("client %d: %w", client, err))
		}
	}
}

// ask records one operation, and reports whether the writer lives.
func (p *proof) ask(client int, writer *process, o operation) bool {
	var r result
	called := time.Since(p.began)
	alive := writer.in.Encode(o) == nil && writer.out.Decode(&r) == nil
	returned := time.Since(p.began)
	p.answered[client].Add(1)
	switch {
	case !alive && slices.Contains(reads, o.Kind):
	case !alive:
		p.note(client, o, result{Unknown: true}, called, returned) // It died between two statements, so none is still on its way.
	case r.Error == "":
		p.note(client, o, r, called, returned)
	case client < firstStray || !strings.Contains(r.Error, store.ErrUnavailable.Error()):
		p.fail(fmt.Errorf("client %d: %+v: %s", client, o, r.Error))
	case strings.Contains(r.Error, "this database is fenced"):
		p.refused.Add(1)
	}
	return alive
}

func (p *proof) note(client int, o operation, r result, called, returned time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.history = append(p.history, porcupine.Operation{ClientId: client, Input: o, Output: r, Call: int64(called), Return: int64(returned)})
}

// compareAtRest stops the writers, and lets the follower alone make the two sides equal.
func (p *proof) compareAtRest(writers *crowd) error {
	writers.stop()
	ctx, sides := p.t.Context(), [2]*store.DB{p.open(p.urls[0]), p.open(p.urls[1])}
	move, err := transfer.NewMove(sides[0], sides[1], transfer.MoveOptions{})
	for status := (transfer.Status{Backlog: 1}); err == nil && status.Backlog > 0; time.Sleep(20 * time.Millisecond) {
		status, err = move.Status(ctx)
		err = errors.Join(err, p.failed())
	}
	if err != nil {
		return err
	}
	if a, b := dump(p.t, sides[0]), dump(p.t, sides[1]); !slices.Equal(a, b) {
		return fmt.Errorf("the tables differ:\n%v\n%v", a, b)
	}
	return nil
}

var errNotLinearizable = errors.New("the history is not linearizable")

// check ends the history with a read of everything, by a process that starts now.
func (p *proof) check() error {
	db := p.open(p.urls[0], store.WithMoveTo(p.urls[1]))
	for i := range size {
		for _, kind := range reads {
			o, called := operation{Kind: kind, A: i}, time.Since(p.began)
			r, err := perform(p.t.Context(), db, o)
			if err != nil {
				return err
			}
			p.note(0, o, r, called, time.Since(p.began))
		}
	}
	return map[porcupine.CheckResult]error{
		porcupine.Illegal: errNotLinearizable, porcupine.Unknown: errors.New("the check of the history did not end"),
	}[porcupine.CheckOperationsTimeout(model.ToModel(), p.history, 10*time.Minute)]
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}
