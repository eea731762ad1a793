package naming

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
)

// Scope is a set of names that are taken, such as those of one Go package. Its copies share them.
type Scope struct {
	taken map[string]bool

	owner   string   // what qualifies its names
	renames *Renames // nil if the user never spells them
}

// NewScope returns a scope in which the names are taken.
func NewScope(taken ...string) Scope {
	s := Scope{taken: map[string]bool{}}
	s.Take(taken...)
	return s
}

// Has reports whether the name is taken.
func (s Scope) Has(name string) bool { return s.taken[name] }

// Take marks the names as taken, whether or not they were free.
func (s Scope) Take(names ...string) {
	for _, name := range names {
		s.taken[name] = true
	}
}

// With returns a new scope that has the names of both.
func (s Scope) With(other Scope) Scope {
	s.taken = maps.Clone(s.taken)
	maps.Copy(s.taken, other.taken)
	return s
}

// Claim takes the first of the names that is free, or else the first name with the
// lowest free number from 2.
func (s Scope) Claim(names ...string) string {
	for _, name := range names {
		if !s.Has(name) {
			s.Take(name)
			return s.report(names[0], name)
		}
	}
	return s.ClaimFamily(names[0], func(name string) []string { return []string{name} })
}

// ClaimFamily is [Scope.Claim] for a name that others derive from: it takes all of
// the family, and numbers the name until all are free.
func (s Scope) ClaimFamily(name string, family func(name string) []string) string {
	candidate := name
	for n := 2; slices.ContainsFunc(family(candidate), s.Has); n++ {
		candidate = name + strconv.Itoa(n)
	}
	s.Take(family(candidate)...)
	return s.report(name, candidate)
}

func (s Scope) report(wanted, given string) string {
	if s.renames != nil && given != wanted {
		s.renames.Add(s.owner, wanted, given)
	}
	return given
}

// Renames collects the generated names that got a suffix, to tell the user of them.
type Renames struct{ notes []string }

// Scope is [NewScope] for the names in owner, a package or a struct, whose suffixes it collects.
func (r *Renames) Scope(owner string, taken ...string) Scope {
	s := NewScope(taken...)
	s.owner, s.renames = owner, r
	return s
}

// Add records that a name in owner got a suffix.
func (r *Renames) Add(owner, wanted, given string) {
	r.notes = append(r.notes, fmt.Sprintf("%s.%s would clash with another name, so it is generated as %s", owner, wanted, given))
}

// Notes returns a sentence for each name, sorted.
func (r *Renames) Notes() []string { return slices.Compact(slices.Sorted(slices.Values(r.notes))) }
