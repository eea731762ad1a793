package sqlcore

import (
	sqldriver "database/sql/driver"
	"time"

	"github.com/isostore/isostore/store/internal/render"
)

// prepared is a statement of a database/sql driver.
type prepared interface {
	sqldriver.Stmt
	sqldriver.StmtExecContext
	sqldriver.StmtQueryContext
}

// paramsPerSlot makes a statement with many parameters take several slots, as it
// takes more of the server's memory.
const paramsPerSlot = 256

// cache holds a connection's prepared statements, and closes the least recently used.
type cache struct {
	entries map[string]*cacheEntry
	free    int // slots
	size    int
	clock   uint64
}

type cacheEntry struct {
	statement prepared
	slots     int
	used      uint64
	replanFor time.Duration // how much more of its running time is to be sent unprepared
}

func newCache(size int) cache {
	return cache{entries: map[string]*cacheEntry{}, free: size, size: size}
}

func slotsFor(s *render.Statement) int { return 1 + len(s.Args)/paramsPerSlot }

func (c *cache) admits(s *render.Statement) bool { return !s.Once && slotsFor(s) <= c.size }

func (c *cache) find(s *render.Statement) *cacheEntry {
	entry := c.entries[string(s.Text)]
	if entry == nil {
		return nil
	}
	c.clock++
	entry.used = c.clock
	return entry
}

// makeRoom comes before a prepare, so that the server never holds more than size.
func (c *cache) makeRoom(slots int) {
	for c.free < slots {
		var oldest string
		for text, entry := range c.entries {
			if oldest == "" || entry.used < c.entries[oldest].used {
				oldest = text
			}
		}
		// If this fails the connection is gone, which its next use finds out.
		_ = c.entries[oldest].statement.Close()
		c.free += c.entries[oldest].slots
		delete(c.entries, oldest)
	}
}

func (c *cache) add(s *render.Statement, statement prepared) {
	c.clock++
	c.free -= slotsFor(s)
	c.entries[string(s.Text)] = &cacheEntry{statement: statement, slots: slotsFor(s), used: c.clock}
}

func (c *cache) empty() { c.makeRoom(c.size) }
