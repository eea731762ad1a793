package inplace

import (
	"slices"
	"sort"
	"time"

	"github.com/isostore/isostore/store/value"
)

const day = 24 * time.Hour

// horizon ends a zone's changes: later times keep the offset that it has then.
const horizon = 2200

// zone converts between instants and the times that a zone's clocks show, which it holds
// as if those were in UTC. A nil zone is UTC. It reads a time that the clocks show twice
// as the later, and one that they skip by the offset before, as PostgreSQL does.
type zone struct {
	location *time.Location
	changes  []int64 // the first second of each offset but the first, in Unix time
	offsets  []int64 // in seconds
}

func newZone(location *time.Location) *zone {
	if location == nil || location == time.UTC {
		return nil
	}
	z := &zone{location: location}
	for t := (time.Time{}).In(location); ; {
		_, offset := t.Zone()
		if n := len(z.offsets); n == 0 {
			z.offsets = []int64{int64(offset)}
		} else if z.offsets[n-1] != int64(offset) {
			z.changes, z.offsets = append(z.changes, t.Unix()), append(z.offsets, int64(offset))
		}
		_, end := t.ZoneBounds()
		if end.IsZero() || end.Year() >= horizon {
			return z
		}
		// At the end of a leap year, package time can give an end that has passed.
		if !end.After(t) {
			end = t.Add(day)
		}
		t = end
	}
}

func (z *zone) String() string {
	if z == nil {
		return "UTC"
	}
	return z.location.String()
}

// shift adds seconds to a time, and stops at the first and the last that there are.
func shift(v value.Value, seconds int64) value.Value {
	first, last := time.Time{}.UnixMicro(), time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC).UnixMicro()-1
	return value.Time(time.UnixMicro(min(max(v.Int()+seconds*1e6, first), last)))
}

// wall returns what the clocks show at an instant.
func (z *zone) wall(instant value.Value) value.Value {
	if z == nil {
		return instant
	}
	i, _ := slices.BinarySearch(z.changes, instant.Time().Unix()+1)
	return shift(instant, z.offsets[i])
}

// instant reverses wall.
func (z *zone) instant(wall value.Value) value.Value {
	if z == nil {
		return wall
	}
	i := sort.Search(len(z.changes), func(i int) bool { return z.wallOfChange(i) > wall.Time().Unix() })
	return shift(wall, -z.offsets[i])
}

// wallOfChange returns the first time of the clocks that is read by the offset after a change.
func (z *zone) wallOfChange(i int) int64 { return z.changes[i] + z.offsets[i+1] }

// around is a [Column.Around] for a column of the times that the clocks show.
func (z *zone) around(v value.Value) (low, high value.Value) {
	return shift(v, slices.Min(z.offsets)), shift(v, slices.Max(z.offsets))
}
