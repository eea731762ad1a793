package program

import (
	"slices"

	"github.com/isostore/isostore/store/storetest/internal/oracle"
)

// shrink returns a program for which fails still holds, and from which no step can
// be removed, hoisted out of its transaction or made simpler.
func shrink(program []step, fails func([]step) bool) []step {
	for {
		progressed := false
		program = shrinkOnce(program, func(candidate []step) bool {
			failed := fails(candidate)
			progressed = progressed || failed
			return failed
		})
		if !progressed {
			return program
		}
	}
}

func shrinkOnce(steps []step, fails func([]step) bool) []step {
	replaced := func(from, to int, with ...step) bool {
		candidate := slices.Concat(steps[:from], with, steps[to:])
		if !fails(candidate) {
			return false
		}
		steps = candidate
		return true
	}
	for width := (len(steps) + 1) / 2; width > 0; width /= 2 {
		for end := len(steps); end > 0; end -= width {
			replaced(max(end-width, 0), end)
		}
	}
	for i, s := range slices.Backward(steps) { // so that a replacement moves no step that is yet to come
		if s.simpler != nil {
			_ = slices.ContainsFunc(s.simpler(), func(simpler step) bool { return replaced(i, i+1, simpler) })
		}
		if len(s.body) > 0 && !replaced(i, i+1, s.body...) {
			shrinkOnce(s.body, func(body []step) bool {
				s.body = body
				return replaced(i, i+1, s)
			})
		}
	}
	return steps
}

// shorter returns the items without each one of them.
func shorter[T any](items []T) (lists [][]T) {
	for i := range items {
		lists = append(lists, slices.Concat(items[:i], items[i+1:]))
	}
	return lists
}

func simplerConds(c oracle.Cond) []oracle.Cond {
	switch c.Op { //nolint:exhaustive // The others have no parts that are about the same rows.
	case oracle.All:
		return nil
	case oracle.And, oracle.Or, oracle.Not:
		return append([]oracle.Cond{{}}, c.Parts...)
	}
	return []oracle.Cond{{}}
}
