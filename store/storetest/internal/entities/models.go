package entities

import (
	"context"
	"errors"
	"slices"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/value"
)

const noValidModel = "no made-up state makes a valid %s: give storetest.EntityOf a sample"

// modelsRoundTrip goes through the entity's Go type, which the other cases pass by.
// The domain may refuse made-up state, and then must refuse it when it is stored too.
func modelsRoundTrip[M, K any](ctx context.Context, t *subject, mapping *store.Mapping[M, K]) {
	e, repo := t.entity, store.NewBaseRepository(t.DB, mapping)
	everything := listingOf[M](dynamic.Everything())
	created, refused := createModels(t, mapping, 8, func(m *M) *M {
		t.OK(repo.Create(ctx, m))
		return m
	})
	models, err := repo.List(ctx, everything)
	t.OK(err)
	t.same("the models", storedAll(mapping, models), dynamic.Order{}.Sorted(e, created))
	if len(created) > 0 {
		return
	}

	if refused == nil {
		t.Fatalf(noValidModel, e.Entity)
	}
	t.Logf(noValidModel, e.Entity)
	t.OK(t.repo.Create(ctx, refused))
	_, err = repo.List(ctx, everything)
	if described, ok := errors.AsType[*store.Error](err); !ok || described.Entity != e.Entity {
		t.Errorf("reading a row that the domain refuses gave %v, want an error that names %s", err, e.Entity)
	}
}

// createModels gives create the samples and up to n made-up models, and returns what it
// says it stored. It also returns a state that the domain refused, if there was one.
func createModels[M, K any](t *subject, mapping *store.Mapping[M, K], n int, create func(*M) *M) (created []*dynamic.Aggregate, refused *dynamic.Aggregate) {
	e := t.entity
	for _, state := range t.states() {
		if state = t.make.Link(e, state); state == nil {
			continue
		}
		m, err := mapping.Decode(state.Record())
		if err != nil || m == nil {
			refused = state
			continue
		}
		if _, err := mapping.Marshal(m); err != nil || dynamic.Clash(e, slices.Concat(created, storedAll(mapping, []*M{m}))) {
			continue
		}
		if created = append(created, storedAll(mapping, []*M{create(m)})...); len(created) == len(e.Samples)+n {
			break
		}
	}
	return created, refused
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
				states = append(states, t.make.WithValidObjects(t.entity, state, fill))
			}
		}
	}
	return states
}
