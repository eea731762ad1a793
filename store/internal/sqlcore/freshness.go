package sqlcore

import (
	"context"
	"errors"
	"slices"
	"time"
)

// A replica is never asked how far behind it is: one that is cut off knows of nothing that it
// lacks, and its clock is not ours. Instead the primary is asked, again and again, for its
// position. A replica that has reached the answer has every write from before the question.
// That holds while the primary is idle too, and takes only this process's monotonic clock.
const (
	pollInterval = 100 * time.Millisecond
	faultPause   = time.Second // between polls that fail
	pollTimeout  = 2 * time.Second

	// maxMarks bounds what is kept for a replica that lags. Beyond it every other one goes.
	maxMarks = 1024
)

var (
	errNoPosition = errors.New("the primary gives no position: it must take writes, and on MySQL keep a binary log with GTIDs")
	errNoReplica  = errors.New("the server is not a replica")
	errStranger   = errors.New("the replica has none of the primary's history")
	errSilent     = errors.New("the server does not answer")
)

// watermark says that every write committed before a time is within a position.
type watermark struct {
	at       time.Time
	position position
	fault    error // in place of the two
}

// poller asks one server one question, on a connection outside the pool, so that a full
// pool does not make the replicas seem stale.
type poller struct {
	driver *Driver
	conn   *Conn
	sql    string
	noRow  error
}

func (p *poller) ask(ctx context.Context) (row []string, err error) {
	if p.conn != nil && p.conn.retired() {
		p.close() // It follows a failover as the pool does.
	}
	if p.conn == nil {
		if p.conn, err = p.driver.connect(ctx, 0); err != nil {
			return nil, errors.New(p.driver.diagnose(err).Detail)
		}
	}
	ctx, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	if wire, ok := p.conn.Wire.(Interrupter); ok {
		defer context.AfterFunc(ctx, func() { wire.Interrupt(0) })()
	}
	row, err = Ask(ctx, p.conn.Wire, p.sql)
	switch {
	case ctx.Err() != nil:
		err = errSilent
	case err != nil:
		err = errors.New(p.driver.diagnose(err).Detail)
	case row == nil:
		err = p.noRow
	default:
		p.conn.lastUsed = p.driver.now()
		return row, nil
	}
	p.close()
	return nil, err
}

func (p *poller) close() {
	if p.conn != nil {
		_ = p.conn.Close()
		p.conn = nil
	}
}

// run calls poll until ctx ends, and closes polled after the first time.
func (p *poller) run(ctx context.Context, polled chan<- struct{}, poll func() error) {
	defer p.close()
	for first := true; ; first = false {
		pause := pollInterval
		if poll() != nil {
			pause = faultPause
		}
		if first {
			close(polled)
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return
		}
	}
}

// watchPrimary keeps the latest watermark.
func (s *replicaSet) watchPrimary(ctx context.Context, primary *Driver) {
	p := poller{driver: primary, sql: primary.traits.Written, noRow: errNoPosition}
	var commits string
	p.run(ctx, s.marked, func() error {
		asked := time.Now()
		row, err := p.ask(ctx)
		if err != nil {
			commits = ""
			s.latest.Store(&watermark{fault: errors.New("the primary: " + err.Error())})
			return err
		}
		next := &watermark{at: asked, position: parsePosition(row[0])}
		if len(row) > 1 {
			// A log also grows by what is no commit, which a server is in no hurry to send.
			if last := s.latest.Load(); row[1] == commits && last.position.sharesSource(next.position) {
				next.position = last.position
			}
			commits = row[1]
		}
		s.latest.Store(next)
		return nil
	})
}

// proof is what a replica was last found to have.
type proof struct {
	watermark

	heard time.Time
	alive context.Context //nolint:containedctx // It ends if the replica falls silent, and its reads with it.
}

// watch keeps the replica's proof.
func (r *replica) watch(ctx context.Context, set *replicaSet) {
	<-set.marked
	p := poller{driver: r.driver, sql: r.driver.traits.Replayed, noRow: errNoReplica}
	var ahead []*watermark // from the oldest
	var reached watermark
	alive, abandon := context.WithCancel(context.Background())
	defer func() { abandon() }()
	p.run(ctx, r.polled, func() error {
		latest := set.latest.Load()
		if latest.fault == nil && !slices.Contains(ahead, latest) {
			ahead = append(thinned(ahead), latest)
		}
		row, err := p.ask(ctx)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil {
			// One error may be of the poller's connection alone.
			if again := r.proof.Swap(nil) == nil; again || errors.Is(err, errSilent) {
				abandon()
				alive, abandon = context.WithCancel(context.Background())
			}
			r.report(err)
			return err
		}
		has := parsePosition(row[0])
		for i, m := range slices.Backward(ahead) {
			if has.includes(m.position) {
				reached, ahead = *m, ahead[i+1:]
				break
			}
		}
		r.proof.Store(&proof{reached, time.Now(), alive})
		if latest.fault == nil && !has.sharesSource(latest.position) {
			r.report(errStranger)
		} else {
			r.report(latest.fault)
		}
		return nil
	})
}

func thinned(marks []*watermark) []*watermark {
	if len(marks) < maxMarks {
		return marks
	}
	kept := make([]*watermark, 0, maxMarks)
	for i := 0; i < len(marks); i += 2 {
		kept = append(kept, marks[i])
	}
	return kept
}

// report tells of each change between working and not.
func (r *replica) report(fault error) {
	if tell := r.driver.config.OnReplica; tell != nil && r.faulty != (fault != nil) {
		tell(fault)
	}
	r.faulty = fault != nil
}
