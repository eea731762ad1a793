package contract

import (
	"context"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
)

func unsubscribe(s *model.Subscriber) { s.DeletedAt = null.TimeFrom(noon) }

var upsertIndexRules = []rule{
	{"an Upsert on a live index sees only the rows and models that are not soft-deleted", func(ctx context.Context, t *fixture) {
		repo, byAddress := t.subscribers(), store.On(subscriberIs.Address)
		gone, goneToo := edited(newSubscriber(1, "a"), unsubscribe), edited(newSubscriber(2, "b"), unsubscribe)
		create(ctx, t, repo, gone, goneToo, newSubscriber(3, "a", "old"))
		given := batch(newSubscriber(9, "a", "new"), newSubscriber(4, "b"), edited(newSubscriber(5, "a"), unsubscribe))
		t.OK(repo.Upsert(ctx, given, byAddress.Replace()))
		equal(t, "the key written back", given[0].ID, 3)
		t.Blames("the key of a deleted row", repo.Upsert(ctx, batch(newSubscriber(1, "c")), byAddress.Ignore()), store.ErrDuplicateKey, "ID")
		holds(ctx, t, repo, gone, goneToo, given[0], given[1], given[2])
	}},
	{"no batch restores a row into a clash, even with a row that it soft-deletes", func(ctx context.Context, t *fixture) {
		repo, restore := t.subscribers(), store.On(subscriberIs.ID).Update(subscriberIs.DeletedAt)
		gone, live := edited(newSubscriber(1, "a"), unsubscribe), newSubscriber(2, "a")
		create(ctx, t, repo, gone, live)
		swapped := batch(newSubscriber(1, "a"), edited(live, unsubscribe))
		for _, models := range [][]*model.Subscriber{swapped[:1], swapped} {
			t.Blames("Upsert", repo.Upsert(ctx, models, restore), store.ErrDuplicateKey, "Address")
			t.Blames("BatchUpdate", repo.BatchUpdate(ctx, models), store.ErrDuplicateKey, "Address")
		}
		holds(ctx, t, repo, gone, live)
		t.OK(repo.BatchUpdate(ctx, batch(gone, swapped[1])))
		t.OK(repo.Upsert(ctx, swapped[:1], restore))
		holds(ctx, t, repo, swapped...)
	}},
	{"a unique child may move between the aggregates of a batch, and may not repeat", func(ctx context.Context, t *fixture) {
		repo, replace := t.subscribers(), store.On(subscriberIs.Address).Replace()
		pair := func(first, second int64) []*model.Subscriber {
			a, b := newSubscriber(1, "a", "x"), newSubscriber(2, "b", "x")
			a.Labels[0].Serial, b.Labels[0].Serial = null.Int64From(first), null.Int64From(second)
			return batch(a, b)
		}
		create(ctx, t, repo, pair(1, 0)[0])
		t.OK(repo.Upsert(ctx, pair(2, 1), replace))
		t.OK(repo.BatchUpdate(ctx, pair(1, 2)))
		t.Is("Upsert", repo.Upsert(ctx, pair(3, 3), replace), store.ErrDuplicateKey)
		t.Is("BatchUpdate", repo.BatchUpdate(ctx, pair(3, 3)), store.ErrDuplicateKey)
		holds(ctx, t, repo, pair(1, 2)...)
	}},
}
