package contract

import (
	"context"
	"math"

	"github.com/google/uuid"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/repository"
	"github.com/isostore/isostore/store/storetest/internal/tamper"
)

func countersAt(values ...int64) []*model.Counter {
	counters := newCounters(len(values))
	for i, n := range values {
		counters[i].N = n
	}
	return counters
}

var batchRules = []rule{
	{"InBatches changes each matching row once, n to a commit", func(ctx context.Context, t *fixture) {
		var commits int
		t = t.on(t.Tampered(tamper.Hooks{Commit: func(ctx context.Context, tx driver.Tx) error {
			err := tx.Commit(ctx)
			if err == nil {
				commits++
			}
			return err
		}}))
		create(ctx, t, t.counters, countersAt(0, -1, 0, 0, 0, -1, 0)...)
		commits = 0
		t.changed(5)(t.counters.UpdateWhere(store.InBatches(ctx, 2), counterIs.N.Ge(0), counterIs.N.Add(1)))
		equal(t, "the commits", commits, 3)
		holds(ctx, t, t.counters, countersAt(1, -1, 1, 1, 1, -1, 1)...)
		t.changed(5)(t.counters.DeleteWhere(store.InBatches(ctx, 5), counterIs.N.Eq(1)))
		t.changed(0)(t.counters.DeleteWhere(store.InBatches(ctx, 5), counterIs.N.Eq(1)))
		holds(ctx, t, t.counters, &model.Counter{ID: 2, N: -1}, &model.Counter{ID: 6, N: -1})
	}},
	{"InBatches goes in key order, and counts what it committed beside an error", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.counters, countersAt(3, 2, 1, math.MaxInt64, 0)...)
		n, err := t.counters.UpdateWhere(store.InBatches(ctx, 2), counterIs.N.Ge(0), counterIs.N.Add(1))
		t.Blames("an overflow in the second batch", err, store.ErrInvalid, "N")
		equal(t, "the rows updated", n, 2)
		holds(ctx, t, t.counters, countersAt(4, 3, 1, math.MaxInt64, 0)...)

		create(ctx, t, t.authors, newAuthor("bob"), newAuthor("abe"))
		t.createBooks(ctx, newBook(1))
		n, err = t.authors.DeleteWhere(store.InBatches(ctx, 1), authorIs.Name.Eq(""))
		t.Is("a row in use in the second batch", err, store.ErrForeignKey)
		equal(t, "the rows deleted", n, 1)
		holds(ctx, t, t.authors, newAuthor("ann"), newAuthor("bob"))
	}},
	{"InBatches repeats only the batch that met a conflict", func(ctx context.Context, t *fixture) {
		abortAt := -1
		t = t.on(t.Tampered(tamper.Hooks{Commit: func(ctx context.Context, tx driver.Tx) error {
			if abortAt--; abortAt != 0 {
				return tx.Commit(ctx)
			}
			tx.Rollback(ctx)
			return tamper.Error(driver.Conflict)
		}}))
		create(ctx, t, t.counters, newCounters(5)...)
		abortAt = 2
		t.changed(5)(t.counters.UpdateWhere(store.InBatches(ctx, 2), counterIs.N.Ge(0), counterIs.N.Add(1)))
		t.True("a commit was aborted", abortAt < 0)
		holds(ctx, t, t.counters, countersAt(1, 1, 1, 1, 1)...)
	}},
	{"InBatches follows composite keys and cascades, and passes over soft-deleted rows", func(ctx context.Context, t *fixture) {
		t.createBooks(ctx, newBook(1), newBook(2))
		reviews := []*model.Review{{BookID: 1, Reader: "a"}, {BookID: 1, Reader: "b", Hidden: true}, {BookID: 1, Reader: "c"}, {BookID: 1, Reader: "d"}, {BookID: 2, Reader: "a"}}
		create(ctx, t, t.reviews, reviews...)
		stars := repository.ReviewWhere.Stars
		t.changed(4)(t.reviews.UpdateWhere(store.InBatches(ctx, 2), stars.Ge(0), stars.Add(1)))
		stored := list(ctx, t, t.reviews, reviewQuery{BaseListOptions: listOptions{IncludeDeleted: true}})
		equal(t, "the stars", pluck(stored, func(r *model.Review) int8 { return r.Stars }), []int8{1, 0, 1, 1, 1})

		root, other := uuid.UUID{1}, uuid.UUID{3}
		create(ctx, t, t.folders, &model.Folder{ID: root}, &model.Folder{ID: uuid.UUID{2}, ParentID: &root}, &model.Folder{ID: other})
		t.changed(2)(t.folders.DeleteWhere(store.InBatches(ctx, 1), repository.FolderWhere.ID.Ge(root)))
		holds(ctx, t, t.folders)
	}},
	{"InBatches refuses a bad size and a transaction, and leaves other calls alone", func(ctx context.Context, t *fixture) {
		create(store.InBatches(ctx, 0), t, t.counters, newCounters(2)...)
		remove := func(ctx context.Context) error { return errorOf(t.counters.DeleteWhere(ctx, counterIs.N.Eq(0))) }
		t.Is("no rows in a batch", remove(store.InBatches(ctx, 0)), store.ErrInvalid)
		t.Is("too many", remove(store.InBatches(ctx, store.MaxRows+1)), store.ErrLimit)
		t.Is("in an RWTx", t.db.RWTx(store.InBatches(ctx, 1), remove), store.ErrInvalid)
		t.Is("in an ROTx", t.db.ROTx(store.InBatches(ctx, 1), remove), store.ErrReadOnly)
		holds(ctx, t, t.counters, newCounters(2)...)
	}},
	{"WithReadCommitted lowers an UpdateWhere and a DeleteWhere outside a transaction", func(ctx context.Context, t *fixture) {
		var mode driver.TxMode
		t = t.on(t.Tampered(tamper.Hooks{Begin: func(ctx context.Context, d driver.Driver, asked driver.TxMode) (driver.Tx, error) {
			mode = asked
			return d.Begin(ctx, asked)
		}}))
		for want, ctx := range map[driver.TxMode]context.Context{driver.Serializable: ctx, driver.ReadCommitted: store.WithReadCommitted(ctx)} {
			create(ctx, t, t.counters, newCounters(2)...)
			t.changed(2)(t.counters.UpdateWhere(ctx, counterIs.N.Eq(0), counterIs.N.Add(1)))
			equal(t, "the level of UpdateWhere", mode, want)
			t.changed(2)(t.counters.DeleteWhere(store.InBatches(ctx, 5), counterIs.N.Eq(1)))
			equal(t, "the level of a batch of DeleteWhere", mode, want)
		}
	}},
}
