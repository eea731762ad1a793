// Package relay stands between a SQL client and its server on loopback, to count
// their round trips or to make each take longer.
package relay

import (
	"errors"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// Relay passes connections on to one server.
type Relay struct {
	listener net.Listener
	server   string
	delay    time.Duration
	running  sync.WaitGroup

	trips, received atomic.Int64
}

// Start adds the delay to each round trip to the server's address.
func Start(server string, delay time.Duration) (*Relay, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0") //nolint:noctx // It does not wait.
	if err != nil {
		return nil, err
	}
	r := &Relay{listener: listener, server: server, delay: delay}
	r.running.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			r.running.Go(func() { r.serve(client) })
		}
	})
	return r, nil
}

// Through returns a URL of the server, with the relay in its place.
func (r *Relay) Through(url string) string {
	return strings.Replace(url, r.server, r.listener.Addr().String(), 1)
}

// Take returns the round trips since it was last called, and the bytes that the server sent in them.
func (r *Relay) Take() (trips, received int) { return int(r.trips.Swap(0)), int(r.received.Swap(0)) }

// Close waits for the clients to close their connections.
func (r *Relay) Close() error {
	defer r.running.Wait()
	return r.listener.Close()
}

// piece is some of a request, on its way.
type piece struct {
	data []byte
	due  time.Time
}

func (r *Relay) serve(client net.Conn) {
	defer client.Close()
	server, err := net.Dial("tcp", r.server) //nolint:noctx // Loopback answers at once.
	if err != nil {
		return
	}
	defer server.Close()
	var asked atomic.Bool
	// The pieces of a long request travel together, and do not each wait in turn.
	onTheWay := make(chan piece, 1024)
	r.running.Go(func() {
		defer close(onTheWay)
		read(client, func(data []byte) error {
			if !asked.Swap(true) {
				r.trips.Add(1)
			}
			onTheWay <- piece{append([]byte(nil), data...), time.Now().Add(r.delay)}
			return nil
		})
	})
	r.running.Go(func() {
		defer server.Close()
		for p := range onTheWay {
			time.Sleep(time.Until(p.due))
			_, _ = server.Write(p.data) // A failure shows in the other direction.
		}
	})
	read(server, func(data []byte) error {
		asked.Store(false)
		r.received.Add(int64(len(data)))
		_, err := client.Write(data)
		return err
	})
}

// read passes on what arrives, until either side fails.
func read(from net.Conn, pass func([]byte) error) {
	buffer := make([]byte, 64<<10)
	for {
		n, err := from.Read(buffer)
		if n > 0 {
			err = errors.Join(err, pass(buffer[:n]))
		}
		if err != nil {
			return
		}
	}
}
