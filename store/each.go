package store

import (
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// OwnedSlice is an [Owned] relation of M, whatever its children are.
type OwnedSlice[M any] interface {
	slice(*M) *relation
}

func (r Owned[M, C]) slice(*M) *relation { return &r.join }

// String returns the name of the slice.
func (r Owned[M, C]) String() string { return r.join.Name }

// Each leads to the one child that a row stands for, in a Select whose From is this
// slice. Anywhere else it is ErrInvalid.
func (r Owned[M, C]) Each() ToOne[M, C] {
	return NewToOne[M, C](Join{Name: r.join.Name + ".Each()", Table: r.join.Table, each: true})
}

// moveToChildren restates a selection for the table of its owned slice. What it says of
// Each is then about the row itself, and all else about the root that the row refers to.
func (s *Selection[M]) moveToChildren(rows *view, terms []term) error {
	slice, root := s.From.slice(nil), rows.table
	i := slices.IndexFunc(root.owned, func(t *table) bool { return t.Name == slice.Table })
	if i < 0 {
		return invalidf("From is not an owned slice of %s: take it from the generated Rel variable", root.Entity)
	}
	rows.table = root.owned[i]
	move := childMove{slice.Table, &relation{Name: root.Entity, Table: root.Name, From: slice.To, To: slice.From}}
	for i, t := range terms {
		terms[i] = move.term(t)
	}
	s.OrderBy = slices.Clone(s.OrderBy)
	for i, order := range s.OrderBy {
		s.OrderBy[i].term = move.term(order.term)
	}
	s.Having.node = move.spec(s.Having.node, false)
	s.Where.node = move.spec(s.Where.node, true)
	if len(root.visible(s.IncludeDeleted)) > 0 {
		s.Where.node = &node{op: driver.And, parts: []*node{move.hasRoot(nil), s.Where.root()}}
	}
	return nil
}

// childMove turns the terms and conditions of a root into those of its children.
type childMove struct {
	children string // their table
	root     *relation
}

func (m childMove) isEach(c *computation) bool {
	return c != nil && c.relation != nil && c.relation.each && c.relation.Table == m.children
}

func (m childMove) term(t term) term {
	c := t.computed
	switch {
	case c == nil && slices.Contains(m.root.To, t.column):
		return term{name: t.name, column: m.root.From[slices.Index(m.root.To, t.column)]}
	case m.isEach(c) && c.fn == driver.Related:
		return c.args[0]
	case c == nil || c.relation != nil || c.fn == driver.Fold && m.term(c.args[0]).computed != nil:
		// The step to the root is ours, so it does not count towards the limit.
		return term{name: t.String(), computed: &computation{fn: driver.Related, relation: m.root, args: []term{t}, depth: t.relationDepth()}}
	}
	moved := *c
	moved.args = make([]term, len(c.args))
	for i, arg := range c.args {
		moved.args[i] = m.term(arg)
	}
	return term{name: t.name, computed: &moved}
}

// spec moves a condition. With joins, what it asks of the root alone becomes a Has,
// which an engine can answer from the root's indexes.
func (m childMove) spec(n *node, joins bool) *node {
	switch {
	case n == nil || n.brokenLimit != "":
		return n
	case joins && !m.inSpec(n):
		return m.hasRoot(n)
	case m.isEach(n.term.computed) && n.term.computed.fn == driver.Exists:
		return &node{op: driver.And, negated: n.negated, parts: []*node{Spec[struct{}]{n.term.computed.where}.root()}}
	}
	moved := *n
	moved.term, moved.other, moved.parts = m.term(n.term), m.term(n.other), nil
	ofRoot := &node{op: n.op}
	for _, part := range n.parts {
		if joins && !m.inSpec(part) {
			ofRoot.parts = append(ofRoot.parts, part)
		} else {
			moved.parts = append(moved.parts, m.spec(part, joins))
		}
	}
	if len(ofRoot.parts) > 0 {
		moved.parts = append(moved.parts, m.hasRoot(ofRoot))
	}
	return &moved
}

func (m childMove) hasRoot(where *node) *node {
	exists := &computation{fn: driver.Exists, relation: m.root, where: where}
	return &node{op: driver.Eq, term: term{name: m.root.Name, computed: exists}, values: []value.Value{value.Bool(true)}}
}

// inSpec reports whether a condition says anything of the child.
func (m childMove) inSpec(n *node) bool {
	return m.inTerm(n.term) || slices.ContainsFunc(n.parts, m.inSpec)
}

func (m childMove) inTerm(t term) bool {
	c := t.computed
	return m.isEach(c) || c != nil && c.relation == nil && slices.ContainsFunc(c.args, m.inTerm)
}
