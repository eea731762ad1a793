package sqlcore

import "time"

// From its sixth run PostgreSQL may give a prepared statement one plan for all values, and so
// scan a table for a rare value because the earlier ones were common. Planning every run would
// slow the quick statements. So only one that was slow is sent unprepared, for a while.
const (
	slowRun = 3 * time.Millisecond

	// planningTime is about what one plan costs. A slow run pays for as many as take as long.
	planningTime = 50 * time.Microsecond
)

// replans reports whether this run of a cached statement is to be planned for its values.
func (e *cacheEntry) replans() bool {
	if e.replanned == 0 {
		return false
	}
	e.replanned--
	return true
}

// startTiming is called as the current statement is sent. It returns zero if that is not timed.
func (c *Conn) startTiming() time.Duration {
	if !c.driver.traits.GenericPlans || !c.statement.Skewed {
		return 0
	}
	return c.driver.now()
}

// endTiming is called as its answer starts, since a long result is no fault of the plan.
func (c *Conn) endTiming(sent time.Duration) {
	if sent == 0 {
		return
	}
	if took := c.driver.now() - sent; took > slowRun {
		if entry := c.cache.entries[string(c.statement.Text)]; entry != nil {
			entry.replanned = max(entry.replanned, int(took/planningTime))
		}
	}
}
