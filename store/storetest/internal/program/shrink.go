package program

import "slices"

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
