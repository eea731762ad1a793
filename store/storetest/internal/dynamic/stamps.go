package dynamic

import (
	"cmp"
	"math"
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Now is the clock of the suite's stores. It stands still, so that they all agree.
func Now() time.Time { return time.Date(2031, 5, 4, 3, 2, 1, 654_321_000, time.UTC) }

// Unset reports whether v is no time, which a first write replaces in a created column.
func Unset(v value.Value) bool { return !v.Present() || v == value.Time(time.Time{}) }

// replaced reports whether Create would put a value of its own in the place of v.
func replaced(c *driver.Column, v value.Value) bool {
	return c.Updated || c.Created && Unset(v) || c.Serial && v == value.Int(0)
}

// givenKey reports whether the suite gives v to a serial column. Cases share a database,
// whose counter never falls, so half of the keys are left for it to assign.
func givenKey(c *driver.Column, v value.Value) bool {
	return v.Int() > 0 && v.Int() <= cmp.Or(c.Max, math.MaxInt64)/2
}
