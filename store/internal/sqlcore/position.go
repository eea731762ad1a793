package sqlcore

import (
	"slices"
	"strconv"
	"strings"
)

// position is a part of a primary's history: for each source of writes, which of them it has.
// It is read from the form of MySQL's GTID sets, "a:1-5:7,b:1-3", which the other engines imitate.
type position map[string][]interval

type interval struct{ first, last uint64 }

func parsePosition(text string) position {
	p := position{}
	for set := range strings.SplitSeq(text, ",") {
		server, rest, _ := strings.Cut(strings.TrimSpace(set), ":")
		source := server
		for part := range strings.SplitSeq(rest, ":") {
			if numbers, ok := parseInterval(part); ok {
				p[source] = append(p[source], numbers)
			} else {
				source = server + ":" + part // MySQL's tags number their writes apart.
			}
		}
	}
	return p
}

func parseInterval(text string) (_ interval, ok bool) {
	from, to, isRange := strings.Cut(text, "-")
	if !isRange {
		to = from
	}
	first, firstErr := strconv.ParseUint(from, 10, 64)
	last, lastErr := strconv.ParseUint(to, 10, 64)
	return interval{first, last}, firstErr == nil && lastErr == nil
}

// includes reports whether p has every write of other. An empty position proves nothing.
func (p position) includes(other position) bool {
	for source, intervals := range other {
		for _, wanted := range intervals {
			if !slices.ContainsFunc(p[source], func(has interval) bool { return has.first <= wanted.first && wanted.last <= has.last }) {
				return false
			}
		}
	}
	return len(other) > 0
}

// sharesSource reports whether the two could be of one history.
func (p position) sharesSource(other position) bool {
	for source := range other {
		if p[source] != nil {
			return true
		}
	}
	return false
}
