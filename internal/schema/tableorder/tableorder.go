// Package tableorder puts tables in the order in which they can be created and filled.
package tableorder

import (
	"slices"

	"github.com/isostore/isostore/store/driver"
)

// Ref is a reference to a table.
type Ref struct {
	Table    string
	Optional bool // it is the one to give way in a cycle
}

// ParentsFirst puts each table after those that it refers to, and otherwise keeps their
// order. In a cycle, only a nullable reference is left pointing to a later table.
func ParentsFirst(tables []*driver.Table) []*driver.Table {
	return ParentsFirstFunc(tables, func(table *driver.Table) (name string, refs []Ref) {
		for _, key := range table.ForeignKeys {
			refs = append(refs, Ref{key.Table, len(table.OptionalPart(key)) > 0})
		}
		return table.Name, refs
	})
}

// ParentsFirstFunc is [ParentsFirst] for any form of table. A cycle with no optional
// reference ends with its first table. A reference to a table not given is ignored.
func ParentsFirstFunc[T any](tables []T, describe func(T) (name string, refs []Ref)) []T {
	nodes, byName := make([]node, len(tables)), make(map[string]*node, len(tables))
	for i, table := range tables {
		name, refs := describe(table)
		nodes[i] = node{position: i, refs: refs}
		byName[name] = &nodes[i]
	}
	ordered := make([]T, 0, len(tables))
	var visit func(*node)
	visit = func(n *node) {
		if n == nil || n.entered {
			return
		}
		n.entered = true
		for _, ref := range n.refs {
			if parent := byName[ref.Table]; !ref.Optional || !parent.leadsBack(byName, map[*node]bool{}) {
				visit(parent)
			}
		}
		n.placed = true
		ordered = append(ordered, tables[n.position])
	}
	for i := range nodes {
		visit(&nodes[i])
	}
	return ordered
}

type node struct {
	position        int
	refs            []Ref
	entered, placed bool
}

// leadsBack reports whether n is, or refers through others to, a table that waits for its parents.
func (n *node) leadsBack(byName map[string]*node, seen map[*node]bool) bool {
	if n == nil || n.placed || seen[n] {
		return false
	}
	seen[n] = true
	return n.entered || slices.ContainsFunc(n.refs, func(ref Ref) bool { return byName[ref.Table].leadsBack(byName, seen) })
}
