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

const (
	tooManyValues    = "the spec lists more than 100,000 values"
	tooManyRelations = "a spec, an order or a term goes through more than 6 relations, one after another"
)

type node struct {
	op      driver.Op
	negated bool
	term    term
	other   term          // the column compared with, if there are no values
	values  []value.Value // one, or the list of an In
	parts   []*node

	// vacuous marks the zero Spec, and what matches every row only because of one.
	vacuous bool

	size        specSize
	brokenLimit string // the limit passed; such a node keeps no parts
}

// specSize is summed as a spec is built, so that one which shares its parts many
// times over is refused without being walked.
type specSize struct{ conditions, groups, depth, listed, bytes, relations, relationDepth int }

// include counts a part in, but for its conditions and depth, which depend on how it is joined.
func (s *specSize) include(part specSize) {
	s.groups += part.groups
	s.listed += part.listed
	s.bytes += part.bytes
	s.relations += part.relations
	s.relationDepth = max(s.relationDepth, part.relationDepth)
}

func (s specSize) brokenLimit() string {
	switch {
	case s.conditions > MaxSpecConditions:
		return fmt.Sprintf("the spec has more than %d conditions", MaxSpecConditions)
	case s.depth > MaxSpecDepth:
		return fmt.Sprintf("the spec nests deeper than %d levels", MaxSpecDepth)
	case s.groups > MaxSpecGroups:
		return fmt.Sprintf("the spec has more than %d nested groups", MaxSpecGroups)
	case s.relationDepth > MaxRelationDepth:
		return tooManyRelations
	case s.relations > MaxSpecRelations:
		return fmt.Sprintf("the spec goes through more than %d relations in all", MaxSpecRelations)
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
	if computed := n.term.computed; computed != nil {
		n.size.relations, n.size.relationDepth = computed.depth, computed.depth
		if inner := computed.where; inner != nil {
			n.size.conditions, n.size.depth, n.size.relations = 1+inner.size.conditions, 1+inner.size.depth, computed.relation.hops()
			n.size.include(inner.size)
		}
	}
	if n.brokenLimit = n.size.brokenLimit(); n.brokenLimit != "" {
		n = node{brokenLimit: n.brokenLimit}
	}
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

func (n *node) add(part *node) {
	if n.brokenLimit != "" {
		return
	}
	if part.op == n.op && !part.negated {
		n.parts = append(n.parts, part.parts...)
		n.size.depth = max(n.size.depth, part.size.depth)
		n.size.conditions += part.size.conditions
	} else {
		n.parts = append(n.parts, part)
		n.size.depth = max(n.size.depth, part.size.depth+1)
		n.size.conditions += max(part.size.conditions, 1)
		if len(part.parts) > 0 {
			n.size.groups++
		}
	}
	n.size.include(part.size)
	if n.brokenLimit = part.brokenLimit; n.brokenLimit == "" {
		n.brokenLimit = n.size.brokenLimit()
	}
	if n.brokenLimit != "" {
		n.parts = nil
	}
}
