package entities

import (
	"context"
	"errors"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/value"
)

// modelsRoundTrip goes through the entity's Go type, which the other cases pass by.
// The domain may refuse made-up state, and then must refuse it when it is stored too.
func modelsRoundTrip[M, K any](ctx context.Context, t *subject, mapping *store.Mapping[M, K]) {
	e, repo := t.entity, store.NewBaseRepository(t.DB, mapping)
	stored := func(m *M) *dynamic.Aggregate { return dynamic.FromRecord(e.Table, mapping.Encode(m)) }
	everything := store.Listing[M]{Options: dynamic.Everything().Options}

	var created []*dynamic.Aggregate
	var refused *dynamic.Aggregate
	for _, state := range t.states() {
		if state = t.make.Link(e, state); state == nil {
			continue
		}
		m, err := mapping.Decode(state.Record())
		if err != nil || m == nil {
			refused = state
			continue
		}
		if _, err := mapping.Marshal(m); err != nil || dynamic.Clash(e, append(created, stored(m))) {
			continue
		}
		t.OK(repo.Create(ctx, m))
		if created = append(created, stored(m)); len(created) == len(e.Samples)+8 {
			break
		}
	}
	models, err := repo.List(ctx, everything)
	t.OK(err)
	got := make([]*dynamic.Aggregate, len(models))
	for i, m := range models {
		got[i] = stored(m)
	}
	t.same("the models", got, dynamic.Order{}.Sorted(e, created))
	if len(created) > 0 {
		return
	}

	const remedy = "no made-up state makes a valid %s: give storetest.EntityOf a sample"
	if refused == nil {
		t.Fatalf(remedy, e.Entity)
	}
	t.Logf(remedy, e.Entity)
	t.OK(t.repo.Create(ctx, refused))
	_, err = repo.List(ctx, everything)
	if described, ok := errors.AsType[*store.Error](err); !ok || described.Entity != e.Entity {
		t.Errorf("reading a row that the domain refuses gave %v, want an error that names %s", err, e.Entity)
	}
}

// states returns the user's samples, then made-up states that grow ever tamer.
func (t *subject) states() []*dynamic.Aggregate {
	// Only the Go type knows which documents it can hold, but every type takes null.
	withNullJSON := func(fill func(*driver.Column) value.Value) func(*driver.Column) value.Value {
		return func(c *driver.Column) value.Value {
			if isJSON(c) {
				return value.Parse(c.Kind, "null")
			}
			return fill(c)
		}
	}
	states := dynamic.CloneAll(t.entity.Samples)
	for _, fill := range []func(*driver.Column) value.Value{t.make.Value, withNullJSON(t.make.Value), withNullJSON(t.make.Plain)} {
		for range 30 {
			if state := t.make.Aggregate(t.entity, fill); state != nil {
				states = append(states, state)
			}
		}
	}
	return states
}
