package inplace

import (
	"time"

	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/store/value"
)

func (c *Column) onSpanner(*zone) {
	c.limit(nil)
	switch {
	case c.Single:
		c.Value, c.Write = "CAST({column} AS FLOAT64)", "CAST({value} AS FLOAT32)"
	case c.Class == live.JSON:
		c.readAs("IF({column} IS NULL, NULL, TO_JSON_STRING({column}))")
		c.Write = "PARSE_JSON({value})"
	case c.Class == live.Instant: // Other programs write nanoseconds.
		c.readAs("TIMESTAMP_TRUNC({column}, MICROSECOND)")
		c.Around = func(v value.Value) (low, high value.Value) {
			if high = value.Time(v.Time().Add(time.Microsecond)); high.Kind() != value.KindTime {
				high = v
			}
			return v, high
		}
	case c.field.Kind == value.KindUUID:
		c.Value, c.Order = "LOWER({column})", ""
	}
}
