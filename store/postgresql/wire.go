package postgresql

import (
	"context"
	sqldriver "database/sql/driver"
	"net"
	"sync"
	"time"

	"github.com/lib/pq"

	"github.com/isostore/isostore/store/internal/sqlcore"
)

// cancelGrace is how long the server has to take a request to cancel.
const cancelGrace = 300 * time.Millisecond

// wire is a lib/pq connection that can be interrupted. When a context ends, lib/pq
// asks the server to cancel and waits for it, which a stalled server never answers.
type wire struct {
	sqlcore.Wire
	*dialer
}

func (d *dialect) Connect(ctx context.Context) (sqlcore.Wire, error) {
	connector, err := pq.NewConnectorConfig(d.settings)
	if err != nil {
		return nil, err
	}
	sockets := &dialer{}
	connector.Dialer(sockets)
	stop := context.AfterFunc(ctx, sockets.abandon)
	conn, err := sqlcore.AsWire(connector.Connect(ctx))
	if !stop() && err == nil {
		err = ctx.Err()
	}
	if err != nil {
		sockets.abandon()
		return nil, err
	}
	sockets.mu.Lock()
	defer sockets.mu.Unlock()
	sockets.connected = true
	return wire{conn, sockets}, nil
}

// ResetSession adds what lib/pq lacks: a look at whether the server has hung up.
func (w wire) ResetSession(ctx context.Context) error {
	if hungUp(w.socket) {
		return sqldriver.ErrBadConn
	}
	return w.Wire.ResetSession(ctx)
}

// dialer keeps hold of one connection's socket.
type dialer struct {
	mu        sync.Mutex
	socket    net.Conn
	connected bool // from then on, a dial is for a request to cancel
}

func (d *dialer) Dial(network, address string) (net.Conn, error) {
	return d.DialContext(context.Background(), network, address)
}

func (d *dialer) DialTimeout(network, address string, timeout time.Duration) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	return d.DialContext(ctx, network, address)
}

func (d *dialer) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	d.mu.Lock()
	cancelling := d.connected
	d.mu.Unlock()
	var dial net.Dialer
	if cancelling {
		dial.Timeout = cancelGrace
	}
	socket, err := dial.DialContext(ctx, network, address)
	if err != nil {
		return nil, err
	}
	if cancelling {
		time.AfterFunc(cancelGrace, func() { _ = socket.Close() })
		return socket, nil
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if err := ctx.Err(); err != nil {
		_ = socket.Close()
		return nil, err
	}
	d.socket = socket
	return socket, nil
}

// Interrupt implements [sqlcore.Interrupter]. The grace lets the request to cancel
// go out first: the server would not notice a closed socket while it waits for a lock.
func (d *dialer) Interrupt() {
	d.mu.Lock()
	defer d.mu.Unlock()
	_ = d.socket.SetDeadline(time.Now().Add(cancelGrace))
}

func (d *dialer) abandon() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.socket != nil {
		_ = d.socket.Close()
	}
}
