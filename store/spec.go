package store

import (
	"fmt"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Spec is a condition on M, made from the fields of a generated Where variable.
// It is immutable, so safe to share and to reuse. The zero Spec matches every row.
//
// Its logic has two values, as in Go: a row matches either s or s.Not(), whatever
// is NULL. A bad value, or a spec past the limits, fails the call that uses it.
type Spec[M any] struct{ node *node }

// And matches rows that match s and all the others.
func (s Spec[M]) And(others ...Spec[M]) Spec[M] { return s.join(driver.And, others) }

// Or matches rows that match s or any of the others.
func (s Spec[M]) Or(others ...Spec[M]) Spec[M] { return s.join(driver.Or, others) }

// Not matches exactly the rows that s does not.
func (s Spec[M]) Not() Spec[M] {
	flipped := *s.root()
	flipped.negated = !flipped.negated
	return Spec[M]{&flipped}
}

// opHasPrefix never reaches an engine: it becomes a range, which an index serves.
const opHasPrefix driver.Op = 0xff

const tooManyValues = "the spec lists more than 100,000 values"

type node struct {
	op      driver.Op
	negated bool
	column  int
	other   int           // the column compared with, if there are no values
	values  []value.Value // one, or the list of an In
	terms   []*node

	// vacuous marks the zero Spec, and what matches every row only because of one.
	vacuous bool

	size        specSize
	brokenLimit string // the limit passed; such a node keeps no terms
}

// specSize is summed as a spec is built, so that one which shares its parts many
// times over is refused without being walked.
type specSize struct{ conditions, groups, depth, listed, bytes int }

func (s specSize) brokenLimit() string {
	switch {
	case s.conditions > MaxSpecConditions:
		return fmt.Sprintf("the spec has more than %d conditions", MaxSpecConditions)
	case s.depth > MaxSpecDepth:
		return fmt.Sprintf("the spec nests deeper than %d levels", MaxSpecDepth)
	case s.groups > MaxSpecGroups:
		return fmt.Sprintf("the spec has more than %d nested groups", MaxSpecGroups)
	case s.listed > MaxRows:
		return tooManyValues
	case s.bytes > MaxSpecBytes:
		return "the spec's values hold more than 8 MiB"
	}
	return ""
}

func leaf[M any](n node) Spec[M] {
	n.size.conditions = 1
	if n.op == driver.In {
		n.size.listed = len(n.values)
	}
	for _, v := range n.values {
		n.size.bytes += len(v.Text())
	}
	n.brokenLimit = n.size.brokenLimit()
	return Spec[M]{&n}
}

func (s Spec[M]) root() *node {
	if s.node == nil {
		return &node{op: driver.And, vacuous: true}
	}
	return s.node
}

func (s Spec[M]) isVacuous() bool { return s.node == nil || s.node.vacuous && !s.node.negated }

func (s Spec[M]) join(op driver.Op, others []Spec[M]) Spec[M] {
	group := &node{op: op, vacuous: s.isVacuous()}
	group.add(s.root())
	for _, other := range others {
		group.add(other.root())
		if op == driver.And {
			group.vacuous = group.vacuous && other.isVacuous()
		} else {
			group.vacuous = group.vacuous || other.isVacuous()
		}
	}
	return Spec[M]{group}
}

func (n *node) add(term *node) {
	if n.brokenLimit != "" {
		return
	}
	if term.op == n.op && !term.negated {
		n.terms = append(n.terms, term.terms...)
		n.size.depth = max(n.size.depth, term.size.depth)
		n.size.conditions += term.size.conditions
	} else {
		n.terms = append(n.terms, term)
		n.size.depth = max(n.size.depth, term.size.depth+1)
		n.size.conditions += max(term.size.conditions, 1)
		if len(term.terms) > 0 {
			n.size.groups++
		}
	}
	n.size.groups += term.size.groups
	n.size.listed += term.size.listed
	n.size.bytes += term.size.bytes
	if n.brokenLimit = term.brokenLimit; n.brokenLimit == "" {
		n.brokenLimit = n.size.brokenLimit()
	}
	if n.brokenLimit != "" {
		n.terms = nil
	}
}
