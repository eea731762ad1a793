package naming

import (
	"slices"
	"strconv"
)

// Scope is a set of names that are taken, such as those of one Go package.
type Scope map[string]bool

// NewScope returns a scope in which the names are taken.
func NewScope(taken ...string) Scope {
	s := Scope{}
	for _, name := range taken {
		s[name] = true
	}
	return s
}

// Claim takes the first of the names that is free, or else the first name with the
// lowest free number from 2.
func (s Scope) Claim(names ...string) string {
	for _, name := range names {
		if !s[name] {
			s[name] = true
			return name
		}
	}
	return s.ClaimFamily(names[0], func(name string) []string { return []string{name} })
}

// ClaimFamily is [Scope.Claim] for a name that others derive from: it takes all of
// the family, and numbers the name until all are free.
func (s Scope) ClaimFamily(name string, family func(name string) []string) string {
	candidate := name
	for n := 2; slices.ContainsFunc(family(candidate), func(member string) bool { return s[member] }); n++ {
		candidate = name + strconv.Itoa(n)
	}
	for _, member := range family(candidate) {
		s[member] = true
	}
	return candidate
}
