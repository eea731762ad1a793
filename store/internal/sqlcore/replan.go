package sqlcore

import "time"

// From its sixth run PostgreSQL may give a prepared statement one plan for all values, and so
// scan a table for a rare value because the earlier ones were common. Planning every run would
// slow the quick statements. So only one that was slow is sent unprepared, for a while.
const (
	// These leave out the network.
	slowRun  = 3 * time.Millisecond
	leastRun = 50 * time.Microsecond

	// replanFactor bounds both losses: to slow runs of a bad plan, and to planning after a stall that was no plan's fault.
	replanFactor = 4
)

// replans reports whether this run of a cached statement is to be planned for its values.
func (e *cacheEntry) replans() bool { return e.replanFor > 0 }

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
	entry := c.cache.entries[string(c.statement.Text)]
	switch took := max(c.driver.now()-sent-c.roundTrip, leastRun); {
	case entry == nil:
	case took > slowRun && took > slowRun*time.Duration(c.driver.pool.Stats().InUse/2): // On a busy server, any may wait its turn.
		entry.replanFor = max(entry.replanFor, replanFactor*took)
	case entry.replans():
		entry.replanFor -= took
	}
}
