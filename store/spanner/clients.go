package spanner

import (
	"context"
	"fmt"
	"io"
	"log"
	"sync"
	"time"

	"cloud.google.com/go/spanner"
	"google.golang.org/api/option"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/isostore/isostore/store/driver"
)

// clients lends Google's clients. On Cloud Spanner every borrower gets the same
// one. A client has one multiplexed session, on which the emulator cannot overlap
// two transactions, so there each borrower gets a client to itself.
type clients struct {
	target
	slots chan struct{} // bounds the loans, if it is not nil

	mu     sync.Mutex
	idle   []*spanner.Client
	lent   int
	closed bool
}

func newClients(to target, limit int) *clients {
	c := &clients{target: to}
	if limit > 0 {
		c.slots = make(chan struct{}, limit)
	}
	return c
}

// use lends a client for the length of fn.
func (c *clients) use(ctx context.Context, fn func(*spanner.Client) error) (err error) {
	client, err := c.borrow(ctx)
	if err != nil {
		return err
	}
	defer func() { c.giveBack(client, err) }()
	return fn(client)
}

func (c *clients) borrow(ctx context.Context) (*spanner.Client, error) {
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

func (c *clients) take(ctx context.Context) (*spanner.Client, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return nil, &faultError{Fault: driver.Fault{Code: driver.Unreachable, Detail: "the database is closed"}}
	}
	if len(c.idle) == 0 {
		client, err := c.connect(ctx)
		if err != nil {
			return nil, err
		}
		c.idle = append(c.idle, client)
	}
	c.lent++
	last := len(c.idle) - 1
	client := c.idle[last]
	if c.emulator != "" {
		c.idle = c.idle[:last]
	}
	return client, nil
}

// giveBack ends a loan. It takes the last error that the client gave, if any.
func (c *clients) giveBack(client *spanner.Client, err error) {
	if c.slots != nil {
		<-c.slots
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.lent--; c.emulator == "" {
		return
	}
	// A client never replaces a session that the emulator has dropped.
	if c.closed || sessionGone(err) {
		client.Close()
		return
	}
	c.idle = append(c.idle, client)
}

func (c *clients) stats() (lent, idle, limit int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.lent, len(c.idle), cap(c.slots)
}

func (c *clients) close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, client := range c.idle {
		client.Close()
	}
	c.idle, c.closed = nil, true
}

func (t target) connect(ctx context.Context) (*spanner.Client, error) {
	config := spanner.ClientConfig{DisableNativeMetrics: true, Logger: log.New(io.Discard, "", 0)}
	// The client's credentials keep the context, to refresh their tokens.
	client, err := spanner.NewClientWithConfig(context.WithoutCancel(ctx), t.path(), config, t.options()...)
	return client, connectError(err)
}

func connectError(err error) error {
	if err == nil {
		return nil
	}
	return &faultError{
		Fault: driver.Fault{Code: driver.Unreachable, Detail: fmt.Sprintf("set up Google credentials, or SPANNER_EMULATOR_HOST for an emulator: %v", err)},
		cause: err,
	}
}

func (t target) options() []option.ClientOption {
	// By default gRPC waits up to two minutes before it tries a lost server again.
	reconnect := backoff.DefaultConfig
	reconnect.BaseDelay, reconnect.MaxDelay = 50*time.Millisecond, time.Second
	options := []option.ClientOption{
		option.WithGRPCDialOption(grpc.WithConnectParams(grpc.ConnectParams{Backoff: reconnect, MinConnectTimeout: 20 * time.Second})),
		option.WithGRPCDialOption(grpc.WithChainUnaryInterceptor(failFastUnary)),
		option.WithGRPCDialOption(grpc.WithChainStreamInterceptor(failFastStream)),
	}
	if t.emulator == "" {
		return options
	}
	return append(options,
		option.WithEndpoint("passthrough:///"+t.emulator),
		option.WithoutAuthentication(),
		option.WithGRPCDialOption(grpc.WithTransportCredentials(insecure.NewCredentials())),
		option.WithGRPCConnectionPool(1),
	)
}
