package testreport

import (
	"bufio"
	"encoding/json"
	"errors"
	"io"
	"path"
	"regexp"
	"strings"
)

// outcome is the action that ended a test.
type outcome string

const (
	unfinished outcome = ""
	passed     outcome = "pass"
	failed     outcome = "fail"
	skipped    outcome = "skip"
)

type test struct {
	name        string
	outcome     outcome
	output      strings.Builder
	hasChildren bool
	brokenChild bool
}

func (t *test) broken() bool { return t.outcome == failed || t.outcome == unfinished }

// failedItself tells a test that failed from one that only contains a failure.
func (t *test) failedItself() bool { return t.broken() && !t.brokenChild }

// run is the tests of one package, in the order in which they started.
type run struct {
	tests  []*test
	byName map[string]*test
	output strings.Builder // outside any test
	passed bool
}

// framing matches the lines with which `go test -v` starts and ends tests.
var framing = regexp.MustCompile(`^(=== (RUN|PAUSE|CONT|NAME) |\s*--- (PASS|FAIL|SKIP): |(PASS|FAIL)\s|ok\s|exit status 1\n)`)

// Read follows the output of `go test -json` for one package to its end. It calls
// progress as each case finishes.
func Read(events io.Reader, progress func()) (Report, error) {
	r := run{byName: map[string]*test{}}
	for lines := bufio.NewReader(events); ; {
		line, err := lines.ReadBytes('\n')
		if ended := r.add(line); ended != nil {
			if _, _, isCase := r.place(ended); isCase {
				progress()
			}
		}
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return Report{}, err
		}
	}
	for _, t := range r.tests {
		if t.outcome == unfinished {
			r.blameParents(t)
		}
	}
	return r.report(), nil
}

// add takes one event, and returns the test that it ends, if any.
func (r *run) add(line []byte) *test {
	var event struct{ Action, Test, Output string }
	if json.Unmarshal(line, &event) != nil {
		r.output.Write(line)
		return nil
	}
	if framing.MatchString(event.Output) {
		return nil
	}
	if event.Test == "" {
		r.output.WriteString(event.Output)
		r.passed = r.passed || outcome(event.Action) == passed
		return nil
	}
	t := r.test(event.Test)
	t.output.WriteString(event.Output)
	switch action := outcome(event.Action); action {
	case failed:
		r.blameParents(t)
		fallthrough
	case passed, skipped:
		t.outcome = action
		return t
	default:
		return nil
	}
}

func (r *run) test(name string) *test {
	t := r.byName[name]
	if t == nil {
		t = &test{name: name}
		r.byName[name], r.tests = t, append(r.tests, t)
		r.eachParent(t, func(parent *test) { parent.hasChildren = true })
	}
	return t
}

func (r *run) blameParents(t *test) {
	r.eachParent(t, func(parent *test) { parent.brokenChild = true })
}

func (r *run) eachParent(t *test, visit func(*test)) {
	for name := path.Dir(t.name); len(name) > 1; name = path.Dir(name) {
		if parent := r.byName[name]; parent != nil {
			visit(parent)
		}
	}
}
