package dynamic

import (
	"fmt"
	"slices"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/value"
)

func (e *Entity) attach(a *Aggregate, related *store.Related) error {
	for i, target := range e.Targets {
		found, err := store.ManyWith(related, i, decoder(target.Table), target.attach)
		if err != nil {
			return err
		}
		a.Related = append(a.Related, found)
	}
	return nil
}

// Join returns the i-th relation as a Rel variable has it.
func (e *Entity) Join(i int) store.Join {
	r := e.Relations[i]
	if r.Join != nil {
		return *r.Join
	}
	return store.Join{Name: fmt.Sprintf("Relation%d", i), Position: i, Table: r.Table, From: []int{r.Column}, To: []int{r.Target}}
}

// Follow returns the known rows that a join leads to from a row, in key order. It owes nothing to the store.
func (m *Maker) Follow(from value.Row, join store.Join, includeDeleted bool) []*Aggregate {
	tied := func(a, b value.Row) bool { return slices.Equal(a, b) && !slices.Contains(a, value.Value{}) }
	visible := func(table string) []*Aggregate {
		return slices.DeleteFunc(slices.Clone(m.Rows[table]), func(a *Aggregate) bool { return !includeDeleted && m.Entity(table).Hidden(a) })
	}
	return Order{}.Sorted(m.Entity(join.Table), slices.DeleteFunc(visible(join.Table), func(other *Aggregate) bool {
		near, far := from.Pick(join.From), other.Row.Pick(join.To)
		if join.Through == nil {
			return !tied(near, far)
		}
		return !slices.ContainsFunc(visible(join.Through.Table), func(link *Aggregate) bool {
			return tied(near, link.Row.Pick(join.Through.From)) && tied(far, link.Row.Pick(join.Through.To))
		})
	}))
}
