package faults

import (
	"bufio"
	"io"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

// proxy stands between a store and its server. It counts the messages that pass
// in either direction, and can spring a trap on any one of them.
type proxy struct {
	url    string // the database, through the proxy
	split  func(*bufio.Reader) (data []byte, counts bool, err error)
	target atomic.Value // the address that new connections go to
	trap   atomic.Pointer[trap]
	gate   sync.RWMutex // locked while the server is stalled

	mu    sync.Mutex
	links map[*link]bool
	peak  int
}

// link is one connection through the proxy.
type link struct {
	client, server net.Conn
	silent         atomic.Bool // nothing passes, not even the news that the client has closed
}

func (l *link) cut() {
	l.client.Close()
	l.server.Close()
}

// message is data on its way. It goes on after a trap, unless that cuts the link.
type message struct {
	*link
	to   net.Conn
	data []byte
}

type trap struct {
	countdown atomic.Int64
	spring    func(message)
}

func newProxy(t *testing.T, s *shop) *proxy {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	p := &proxy{url: strings.Replace(s.url, s.server.Addr(), listener.Addr().String(), 1), split: readChunk, links: map[*link]bool{}}
	if s.backend == "spanner" {
		p.split = readFrame
	}
	p.target.Store(s.server.Addr())
	var running sync.WaitGroup
	running.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			running.Go(func() { p.serve(client, p.target.Load().(string)) })
		}
	})
	t.Cleanup(func() {
		defer running.Wait()
		defer p.cutAll()
		listener.Close()
		eventually(t, "every connection is closed once the store is", func() bool { return p.open() == 0 })
	})
	return p
}

func (p *proxy) serve(client net.Conn, target string) {
	server, err := net.Dial("tcp", target)
	if err != nil {
		client.Close()
		return
	}
	l := &link{client: client, server: server}
	p.mu.Lock()
	p.links[l] = true
	p.peak = max(p.peak, len(p.links))
	p.mu.Unlock()

	var pumps sync.WaitGroup
	pumps.Go(func() { p.pump(l, client, server) })
	p.pump(l, server, client)
	pumps.Wait()

	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.links, l)
}

func (p *proxy) pump(l *link, from, to net.Conn) {
	defer func() {
		if !l.silent.Load() {
			l.cut()
		}
	}()
	for source := bufio.NewReader(from); ; {
		data, counts, err := p.split(source)
		if err != nil {
			return
		}
		if trap := p.trap.Load(); counts && trap != nil && trap.countdown.Add(-1) == 0 {
			trap.spring(message{l, to, data})
		}
		if l.silent.Load() {
			continue
		}
		p.gate.RLock()
		_, err = to.Write(data)
		p.gate.RUnlock()
		if err != nil {
			return
		}
	}
}

// readChunk takes whatever has arrived: in the SQL protocols, a request or a
// reply, or a piece of a long one.
func readChunk(source *bufio.Reader) ([]byte, bool, error) {
	data := make([]byte, 32<<10)
	n, err := source.Read(data)
	return data[:n], true, err
}

// readFrame takes one frame of HTTP/2. Only those with data count, since pings
// and window updates come when they like.
func readFrame(source *bufio.Reader) ([]byte, bool, error) {
	const preface, headerSize, dataFrame = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", 9, 0
	header, err := source.Peek(headerSize)
	if err != nil {
		return nil, false, err
	}
	payload := int(header[0])<<16 | int(header[1])<<8 | int(header[2])
	size, counts := headerSize+payload, header[3] == dataFrame && payload > 0
	if string(header) == preface[:headerSize] {
		size, counts = len(preface), false
	}
	data := make([]byte, size)
	_, err = io.ReadFull(source, data)
	return data, counts, err
}

// arm sets a trap on the nth message from now. The function that it returns takes
// the trap away, and reports whether it sprang, once the spring has returned.
func (p *proxy) arm(n int, spring func(message)) (disarm func() bool) {
	sprung := make(chan struct{})
	trap := &trap{spring: func(m message) {
		defer close(sprung)
		spring(m)
	}}
	trap.countdown.Store(int64(n))
	p.trap.Store(trap)
	return func() bool {
		if trap.countdown.Swap(-1) > 0 {
			return false
		}
		<-sprung
		return true
	}
}

// open counts the connections that still pass data.
func (p *proxy) open() (n int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for l := range p.links {
		if !l.silent.Load() {
			n++
		}
	}
	return n
}

// silenceAll makes a black hole of each present connection. New ones work.
func (p *proxy) silenceAll() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for l := range p.links {
		l.silent.Store(true)
	}
}

func (p *proxy) mostOpen() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.peak
}

func (p *proxy) cutAll() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for l := range p.links {
		l.cut()
	}
}
