package spanner

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"cloud.google.com/go/spanner"
	"google.golang.org/grpc/codes"

	"github.com/isostore/isostore/store/driver"
)

const (
	// connectTime is how long a new client may take to get a connection, a token and a session.
	connectTime = 3 * time.Second

	// maxSilence is how long cancelled statements may have waited in all, with none answered.
	maxSilence = time.Second
)

// clients lends Google's clients. On Cloud Spanner every borrower gets the same
// one. A client has one multiplexed session, on which the emulator cannot overlap
// two transactions, so there each borrower gets a client to itself.
type clients struct {
	target
	shared bool
	slots  chan struct{} // bounds the loans, if it is not nil

	mu     sync.Mutex
	all    []*pooledClient // but the retired ones
	lent   int
	closed bool
}

type pooledClient struct {
	*spanner.Client
	born      time.Time
	successes atomic.Uint64 // of its statements
	silence   atomic.Int64  // how long statements have waited in vain since the last success

	loans   int
	retired bool // it is closed when its last loan ends
}

func newClients(to target, limit int) *clients {
	c := &clients{target: to, shared: to.emulator == ""}
	if limit > 0 {
		c.slots = make(chan struct{}, limit)
	}
	return c
}

// use lends a client for the length of one statement.
func (c *clients) use(ctx context.Context, statement func(context.Context, *spanner.Client) error) error {
	client, err := c.borrow(ctx)
	if err != nil {
		return err
	}
	defer c.giveBack(client)
	return c.watch(ctx, client, func() error { return statement(new(exchange).attach(ctx), client.Client) })
}

// watch runs a statement, and retires the clients that its failure casts doubt on.
func (c *clients) watch(ctx context.Context, client *pooledClient, statement func() error) error {
	started, successes := time.Now(), client.successes.Load()
	err := statement()
	switch {
	case err == nil:
		client.successes.Add(1)
		client.silence.Store(0)
	case sessionGone(err): // Google's client never replaces it.
		c.retire(client)
	case client.successes.Load() != successes: // Others came through meanwhile.
	case successes == 0 && time.Since(client.born) < connectTime: // Its successor would only start over.
	case errors.Is(ctx.Err(), context.DeadlineExceeded), statusOf(err).Code() == codes.DeadlineExceeded,
		ctx.Err() != nil && time.Duration(client.silence.Add(int64(time.Since(started)))) >= maxSilence:
		// Nothing came through in all that time, and gRPC takes minutes to find a connection dead.
		c.retire(client)
	}
	return err
}

// retire stops lending the client, and the idle ones, which have likely met the same fate.
func (c *clients) retire(suspect *pooledClient) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !suspect.retired {
		c.retireIf(func(client *pooledClient) bool { return client == suspect || client.loans == 0 })
	}
}

func (c *clients) retireIf(chosen func(*pooledClient) bool) {
	c.all = slices.DeleteFunc(c.all, func(client *pooledClient) bool {
		if client.retired = chosen(client); client.retired && client.loans == 0 {
			client.Close()
		}
		return client.retired
	})
}

func (c *clients) borrow(ctx context.Context) (*pooledClient, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if c.slots != nil {
		select {
		case c.slots <- struct{}{}:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	client, err := c.take(ctx)
	if err != nil && c.slots != nil {
		<-c.slots
	}
	return client, err
}

func (c *clients) giveBack(client *pooledClient) {
	c.put(client)
	if c.slots != nil {
		<-c.slots
	}
}

// take is borrow without the bound. Its loan ends with put.
func (c *clients) take(ctx context.Context) (*pooledClient, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return nil, &faultError{Fault: driver.Fault{Code: driver.Unreachable, Detail: "the database is closed"}}
	}
	i := slices.IndexFunc(c.all, func(client *pooledClient) bool { return c.shared || client.loans == 0 })
	if i < 0 {
		client, err := c.newClient(ctx)
		if err != nil {
			return nil, err
		}
		i, c.all = len(c.all), append(c.all, &pooledClient{Client: client, born: time.Now()})
	}
	c.lent++
	c.all[i].loans++
	return c.all[i], nil
}

func (c *clients) put(client *pooledClient) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.lent--
	if client.loans--; client.retired && client.loans == 0 {
		client.Close()
	}
}

func (c *clients) stats() (lent, idle, limit int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, client := range c.all {
		if client.loans == 0 {
			idle++
		}
	}
	return c.lent, idle, cap(c.slots)
}

// close leaves a lent client open, so that its transaction can still roll back.
func (c *clients) close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.retireIf(func(*pooledClient) bool { return true })
	c.closed = true
}
