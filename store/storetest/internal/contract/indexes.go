package contract

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/repository"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/infrastructure/mapping"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/pkg/nullable"
)

var subscriberIs = repository.SubscriberWhere

func (s stores) subscribers() store.BaseRepository[model.Subscriber, int64] {
	return store.NewBaseRepository(s.db, mapping.Subscriber)
}

// newSubscriber returns a live subscriber, with labels of one kind.
func newSubscriber(id int64, address string, labels ...string) *model.Subscriber {
	s := &model.Subscriber{ID: id, Address: address}
	for _, name := range labels {
		s.Labels = append(s.Labels, model.Label{Kind: null.Int64From(1), Name: name})
	}
	return s
}

// deletedSubscriber returns one that was deleted at the same time as every other.
func deletedSubscriber(id int64, address string) *model.Subscriber {
	return &model.Subscriber{ID: id, Address: address, DeletedAt: null.TimeFrom(noon)}
}

var liveRules = []rule{
	{"any number of deleted rows share a value with one live row", func(ctx context.Context, t *fixture) {
		repo := t.subscribers()
		rows := []*model.Subscriber{deletedSubscriber(1, "a"), newSubscriber(2, "a"), deletedSubscriber(3, "a"), deletedSubscriber(4, "a")}
		create(ctx, t, repo, rows[:3]...)
		t.OK(repo.Create(ctx, rows[3]))
		t.Blames("a second live row", repo.Create(ctx, newSubscriber(5, "a")), store.ErrDuplicateKey, "Address")
		batch := []*model.Subscriber{newSubscriber(5, "b"), deletedSubscriber(6, "b"), newSubscriber(7, "b")}
		t.Blames("two live rows in a batch", repo.BatchCreate(ctx, batch), store.ErrDuplicateKey, "Address")
		holds(ctx, t, repo, rows...)

		t.changed(1)(repo.UpdateWhere(ctx, subscriberIs.Address.Eq("a"), subscriberIs.DeletedAt.Set(noon)))
		t.Is("Create once the live row is deleted", repo.Create(ctx, newSubscriber(5, "a")), nil)
	}},
	{"restoring a row into a clash is a duplicate", func(ctx context.Context, t *fixture) {
		repo := t.subscribers()
		rows := []*model.Subscriber{newSubscriber(1, "a"), deletedSubscriber(2, "a"), deletedSubscriber(3, "b"), deletedSubscriber(4, "b")}
		create(ctx, t, repo, rows...)
		t.Blames("Update", repo.Update(ctx, newSubscriber(2, "a")), store.ErrDuplicateKey, "Address")
		t.Blames("Save", repo.Save(ctx, newSubscriber(2, "a")), store.ErrDuplicateKey, "Address")
		t.changed(0)(repo.UpdateWhere(ctx, subscriberIs.ID.Eq(2), subscriberIs.DeletedAt.SetNull())) // It never reaches a deleted row.
		holds(ctx, t, repo, rows...)

		t.OK(repo.Save(ctx, newSubscriber(4, "b")))
		_, err := repo.UpdateWhere(ctx, subscriberIs.ID.Eq(4), subscriberIs.Address.Set("a"))
		t.Blames("UpdateWhere to the value of a live row", err, store.ErrDuplicateKey, "Address")
		t.OK(t.db.RWTx(ctx, func(ctx context.Context) error {
			return errors.Join(repo.Update(ctx, deletedSubscriber(1, "a")), repo.Update(ctx, newSubscriber(2, "a")))
		}))
		holds(ctx, t, repo, deletedSubscriber(1, "a"), newSubscriber(2, "a"), rows[2], newSubscriber(4, "b"))
	}},
	{"NULLs never clash in a live index of several fields", func(ctx context.Context, t *fixture) {
		seated := func(id int64, channel string, seat null.Int64) *model.Subscriber {
			return &model.Subscriber{ID: id, Address: fmt.Sprint(id), Channel: channel, Seat: seat}
		}
		repo, one := t.subscribers(), null.Int64From(1)
		create(ctx, t, repo, seated(1, "x", null.Int64{}), seated(2, "x", null.Int64{}), seated(3, "x", one), seated(4, "y", one))
		t.Blames("Update", repo.Update(ctx, seated(1, "x", one)), store.ErrDuplicateKey, "Channel", "Seat")
		found := get(ctx, t, repo, repository.GetSubscriberQuery{Channel: null.StringFrom("y"), Seat: one})
		equal(t, "Get", found, seated(4, "y", one))
	}},
	{"a bool marks the rows that a live index leaves out", func(ctx context.Context, t *fixture) {
		t.createBooks(ctx, newBook(1), newBook(2))
		ticket := null.Int64From(7)
		live := &model.Review{BookID: 2, Reader: "b", Ticket: ticket}
		create(ctx, t, t.reviews, live,
			&model.Review{BookID: 1, Reader: "a", Ticket: ticket, Hidden: true},
			&model.Review{BookID: 1, Reader: "b", Ticket: ticket, Hidden: true},
			&model.Review{BookID: 2, Reader: "a", Ticket: ticket, Hidden: true})
		second := &model.Review{BookID: 1, Reader: "c", Ticket: ticket}
		t.Blames("Create", t.reviews.Create(ctx, second), store.ErrDuplicateKey, "Ticket")
		t.Blames("Update", t.reviews.Update(ctx, &model.Review{BookID: 1, Reader: "b", Ticket: ticket}), store.ErrDuplicateKey, "Ticket")
		equal(t, "Get", get(ctx, t, t.reviews, repository.GetReviewQuery{Ticket: ticket}), live)

		t.OK(t.books.Delete(ctx, 2))
		t.Is("Create once a cascade has taken the live row", t.reviews.Create(ctx, second), nil)
	}},
	{"a live index identifies a row only without IncludeDeleted", func(ctx context.Context, t *fixture) {
		repo := t.subscribers()
		create(ctx, t, repo, deletedSubscriber(1, "a"), newSubscriber(2, "a"), deletedSubscriber(3, "a"), deletedSubscriber(4, "b"))
		query := repository.GetSubscriberQuery{Address: null.StringFrom("a")}
		equal(t, "the live row", get(ctx, t, repo, query), newSubscriber(2, "a"))
		equal(t, "no live row", get(ctx, t, repo, repository.GetSubscriberQuery{Address: null.StringFrom("b")}), nil)

		query.IncludeDeleted = true
		t.Is("Get", errorOf(repo.Get(ctx, query)), store.ErrInvalid)
		t.Is("Exists", errorOf(repo.Exists(ctx, query)), store.ErrInvalid)
		query.ID = null.Int64From(3)
		equal(t, "with the key too", get(ctx, t, repo, query), deletedSubscriber(3, "a"))
		all := repository.ListSubscriberQuery{BaseListOptions: listOptions{IncludeDeleted: true}, Address: null.StringFrom("a")}
		equal(t, "Count", count(ctx, t, repo, all), 3)
	}},
	{"of racing restores, one wins", func(ctx context.Context, t *fixture) {
		repo := t.subscribers()
		create(ctx, t, repo, deletedSubscriber(1, "a"), deletedSubscriber(2, "a"), deletedSubscriber(3, "a"))
		errs := together(3, func(worker int) error { return repo.Update(ctx, newSubscriber(int64(worker+1), "a")) })
		losers := slices.DeleteFunc(errs, func(err error) bool { return err == nil })
		equal(t, "the losers", len(losers), 2)
		for _, err := range losers {
			t.Is("a loser", err, store.ErrDuplicateKey)
		}
		equal(t, "the live rows", count(ctx, t, repo, repository.ListSubscriberQuery{}), 1)
	}},
}

var ownedIndexRules = []rule{
	{"a directive makes children unique for one root", func(ctx context.Context, t *fixture) {
		repo := t.subscribers()
		first, second := newSubscriber(1, "a", "x", "y"), newSubscriber(2, "b", "x")
		second.Labels = append(second.Labels, model.Label{Kind: null.Int64From(2), Name: "x"}, model.Label{Name: "x"}, model.Label{Name: "x"})
		create(ctx, t, repo, first, second)
		t.Blames("Create", repo.Create(ctx, newSubscriber(3, "c", "x", "y", "x")), store.ErrDuplicateKey, "Kind", "Name")
		t.Blames("Update", repo.Update(ctx, newSubscriber(1, "changed", "z", "z")), store.ErrDuplicateKey, "Kind", "Name")
		t.Blames("Save", repo.Save(ctx, newSubscriber(1, "changed", "z", "z")), store.ErrDuplicateKey, "Kind", "Name")
		holds(ctx, t, repo, first, second)
	}},
	{"a tag makes children unique among all roots", func(ctx context.Context, t *fixture) {
		first, second := newSubscriber(1, "a", "x"), newSubscriber(2, "b", "y")
		first.Labels[0].Serial, second.Labels[0].Serial = null.Int64From(1), null.Int64From(1)
		create(ctx, t, t.subscribers(), first)
		t.Blames("Create", t.subscribers().Create(ctx, second), store.ErrDuplicateKey, "Serial")
		holds(ctx, t, t.subscribers(), first)
	}},
	{"unique children change places in one Update", func(ctx context.Context, t *fixture) {
		repo := t.subscribers()
		create(ctx, t, repo, newSubscriber(1, "a", "x", "y", "z"))
		for _, labels := range [][]string{{"y", "x", "z"}, {"z", "y", "x"}, {"w", "z", "y", "x"}, {"x"}} {
			t.OK(repo.Update(ctx, newSubscriber(1, "a", labels...)))
			holds(ctx, t, repo, newSubscriber(1, "a", labels...))
		}
	}},
}

var sortIndexRules = []rule{
	{"a sort that a filter leads pages in each direction, with ties by key", func(ctx context.Context, t *fixture) {
		var all, want []*model.Subscriber
		for id := range int64(24) {
			s := newSubscriber(id+1, fmt.Sprint(id))
			s.Channel, s.Score = fmt.Sprint(id%3), null.NewInt64(id%4, id%4 > 0)
			if all = append(all, s); s.Channel == "1" {
				want = append(want, s)
			}
		}
		create(ctx, t, t.subscribers(), all...)
		for key, sign := range map[model.SubscriberSortKey]int{model.SubscriberSortKeyScoreAsc: 1, model.SubscriberSortKeyScoreDesc: -1} {
			slices.SortFunc(want, func(a, b *model.Subscriber) int {
				return cmp.Or(sign*cmp.Compare(a.Score.Int64, b.Score.Int64), cmp.Compare(a.ID, b.ID))
			})
			var got []*model.Subscriber
			query := repository.ListSubscriberQuery{BaseListOptions: limit(3), Channel: null.StringFrom("1"), SortKey: nullable.TypeFrom(key)}
			for range 3 {
				page, next, err := t.subscribers().ListPage(ctx, query)
				t.OK(err)
				got, query.After = append(got, page...), next
			}
			equal(t, fmt.Sprint("the pages by ", key), got, want)
		}
	}},
}
