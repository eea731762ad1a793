package postgresql

import (
	"cmp"
	"context"
	"crypto/tls"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lib/pq"
)

// A request to cancel has a connection of its own, and the call waits for it. It gets
// longer behind a pooler, where no session can be killed if it fails.
const (
	cancelTimeout       = 300 * time.Millisecond
	pooledCancelTimeout = 2 * time.Second
)

// dialer keeps hold of one connection's socket.
type dialer struct {
	dialect   *dialect
	connected atomic.Bool // from then on, a dial is for a request to cancel
	direct    atomic.Bool // no pooler is in between

	mu     sync.Mutex
	socket net.Conn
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
	cancelling, timeout := d.connected.Load(), d.dialect.settings.ConnectTimeout
	switch {
	case d.direct.Load():
		timeout = cancelTimeout
	case cancelling:
		timeout = pooledCancelTimeout
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	dial := d.dialect.config.Dial
	if dial == nil {
		dial = new(net.Dialer).DialContext
	}
	raw, err := dial(ctx, network, address)
	if err != nil {
		return nil, err
	}
	conn, err := d.dialect.secure(ctx, raw, network, address)
	if err == nil && !cancelling {
		err = d.keep(ctx, raw)
	}
	if err != nil {
		_ = raw.Close()
		return nil, err
	}
	s := &socket{Conn: conn, raw: raw}
	if deadline, _ := ctx.Deadline(); cancelling {
		s.closeAfter(time.Until(deadline))
	}
	return s, nil
}

func (d *dialer) keep(ctx context.Context, socket net.Conn) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.socket = socket
	return ctx.Err() // If it has ended, abandon may have come and gone.
}

// Interrupt implements [sqlcore.Interrupter].
func (d *dialer) Interrupt(grace time.Duration) { time.AfterFunc(grace, d.abandon) }

func (d *dialer) abandon() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.socket != nil {
		_ = d.socket.Close()
	}
}

// socket gives lib/pq what it counts on in a TCP connection, and what one from a
// tunnel may lack: deadlines, and errors that say that they are the network's.
type socket struct {
	net.Conn

	raw   net.Conn // beneath TLS
	timer *time.Timer
}

func (s *socket) Read(p []byte) (int, error) {
	n, err := s.Conn.Read(p)
	return n, networkError("read", err)
}

func (s *socket) Write(p []byte) (int, error) {
	n, err := s.Conn.Write(p)
	return n, networkError("write", err)
}

func networkError(op string, err error) error {
	if _, ok := err.(*net.OpError); ok || err == nil || err == io.EOF { //nolint:errorlint // As lib/pq tests it.
		return err
	}
	return &net.OpError{Op: op, Net: "socket", Err: err}
}

// SetDeadline is how lib/pq bounds the greeting. The zero time lifts the bound.
func (s *socket) SetDeadline(deadline time.Time) error {
	switch {
	case s.timer == nil && !deadline.IsZero():
		s.closeAfter(time.Until(deadline))
	case s.timer != nil && deadline.IsZero():
		s.timer.Stop()
	}
	return nil
}

func (s *socket) closeAfter(wait time.Duration) {
	s.timer = time.AfterFunc(wait, func() { _ = s.raw.Close() })
}

// sslRequest is the protocol's request for TLS: its length, and the code 80877103.
const sslRequest = "\x00\x00\x00\x08\x04\xd2\x16\x2f"

// secure starts TLS as WithTLS asks. lib/pq takes a tls.Config only through a global
// registry, and then overwrites its versions and server name.
func (d *dialect) secure(ctx context.Context, conn net.Conn, network, address string) (net.Conn, error) {
	if d.config.TLS == nil || network == "unix" {
		return conn, nil
	}
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	config := d.config.TLS.Clone()
	config.ServerName = cmp.Or(config.ServerName, d.hostAt(address))
	if d.directTLS {
		config.NextProtos = []string{"postgresql"}
	} else if err := requestTLS(conn); err != nil {
		return nil, err
	}
	client := tls.Client(conn, config)
	return client, client.HandshakeContext(ctx)
}

func requestTLS(conn net.Conn) error {
	if _, err := io.WriteString(conn, sslRequest); err != nil {
		return err
	}
	var answer [1]byte
	if _, err := io.ReadFull(conn, answer[:]); err != nil {
		return err
	}
	if answer[0] != 'S' {
		return errTLSRefused
	}
	return nil
}

// hostAt returns the name that the URL gives the address, which hostaddr may have replaced.
func (d *dialect) hostAt(address string) string {
	dialled, _, _ := net.SplitHostPort(address)
	for _, host := range append([]pq.ConfigMultihost{{Host: d.settings.Host, Hostaddr: d.settings.Hostaddr}}, d.settings.Multi...) {
		if host.Hostaddr.IsValid() && host.Hostaddr.String() == dialled {
			return cmp.Or(host.Host, dialled)
		}
	}
	return dialled
}
