package contract

import (
	"context"
	"errors"
	"fmt"

	"github.com/google/uuid"
	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
)

var writeRules = []rule{
	{"a batch is atomic", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.counters, &model.Counter{ID: 3000})
		t.Is("a batch whose last row exists", t.counters.BatchCreate(ctx, newCounters(3000)), store.ErrDuplicateKey)
		t.Is("a batch with one key twice", t.counters.BatchCreate(ctx, []*model.Counter{{ID: 1}, {ID: 2}, {ID: 1}}), store.ErrDuplicateKey)
		t.Is("a batch with a nil model", t.counters.BatchCreate(ctx, []*model.Counter{{ID: 1}, nil}), store.ErrInvalid)
		t.Is("an empty batch", t.counters.BatchCreate(ctx, nil), nil)
		holds(ctx, t, t.counters, &model.Counter{ID: 3000})
	}},
	{"Update and Delete of a missing row are ErrNotFound", func(ctx context.Context, t *fixture) {
		t.createBooks(ctx)
		t.Is("Update", t.counters.Update(ctx, &model.Counter{ID: 1}), store.ErrNotFound)
		t.Is("Update with a version", t.books.Update(ctx, newBook(1, "one")), store.ErrNotFound)
		t.Is("Delete", t.counters.Delete(ctx, 1), store.ErrNotFound)
		holds(ctx, t, t.counters)
		holds(ctx, t, t.books)
	}},
	{"Delete is always a hard delete", func(ctx context.Context, t *fixture) {
		t.createDeleted(ctx)
		t.OK(t.authors.Delete(ctx, "ann"))
		t.OK(t.authors.Delete(ctx, "bob"))
		holds(ctx, t, t.authors)
	}},
	{"an update that changes nothing succeeds and is counted", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.counters, newCounters(3)...)
		t.OK(t.counters.Update(ctx, &model.Counter{ID: 1}))
		t.OK(t.counters.Save(ctx, &model.Counter{ID: 1}))
		t.changed(2)(t.counters.UpdateWhere(ctx, counterIs.ID.Gt(1), counterIs.N.Set(0)))
	}},
	{"Create stores version 1 and each update adds 1", func(ctx context.Context, t *fixture) {
		book := newBook(1)
		book.Version = 7
		t.createBooks(ctx, book)
		equal(t, "the version after Create", book.Version, 1)
		t.OK(t.books.Update(ctx, book))
		equal(t, "the version after Update", book.Version, 2)
		t.changed(1)(t.books.UpdateWhere(ctx, bookIs.ID.Eq(1), bookIs.Title.Set("")))
		book.Version = 3
		holds(ctx, t, t.books, book)
	}},
	{"Update needs the stored version", func(ctx context.Context, t *fixture) {
		book := newBook(1, "kept")
		t.createBooks(ctx, book)
		t.OK(t.books.Update(ctx, book))
		for _, version := range []int64{0, 1, 3} {
			stale := newBook(1, "lost")
			stale.Version = version
			t.Is(fmt.Sprint("Update from version ", version), t.books.Update(ctx, stale), store.ErrOptimisticLockConflict)
			equal(t, "its version", stale.Version, version)
		}
		holds(ctx, t, t.books, book)
	}},
	{"auto keys are written back", func(ctx context.Context, t *fixture) {
		author, folder, books := &model.Author{}, &model.Folder{}, []*model.Book{newBook(0, "one"), newBook(0)}
		t.OK(t.authors.Create(ctx, author))
		t.OK(t.folders.Save(ctx, folder))
		holds(ctx, t, t.authors, author)
		holds(ctx, t, t.folders, folder)
		id, err := uuid.Parse(author.ID)
		t.True("text and UUID keys are UUIDv4", err == nil && id.Version() == 4 && folder.ID.Version() == 4)
		t.createBooks(ctx, books...)
		for _, book := range books {
			t.True("an integer key is positive and below 2^53", book.ID > 0 && book.ID < 1<<53)
			equal(t, "the book", get(ctx, t, t.books, bookAt(book.ID, getOptions{})), book)
		}
	}},
	{"keys and versions are put back on a rollback", func(ctx context.Context, t *fixture) {
		updated, created := newBook(1), newBook(0)
		t.createBooks(ctx, updated)
		t.Is("the transaction", t.db.RWTx(ctx, func(ctx context.Context) error {
			return errors.Join(t.books.Create(ctx, created), t.books.Update(ctx, updated), t.books.Update(ctx, updated), errOwn)
		}), errOwn)
		equal(t, "the created model", created, newBook(0))
		holds(ctx, t, t.books, updated)

		t.Is("a lone batch", t.books.BatchCreate(ctx, []*model.Book{created, newBook(1)}), store.ErrDuplicateKey)
		equal(t, "its model", created, newBook(0))
	}},
	{"Save creates or replaces by key", func(ctx context.Context, t *fixture) {
		t.OK(t.authors.Save(ctx, newAuthor("ann")))
		holds(ctx, t, t.authors, newAuthor("ann"))
		for _, replacement := range []*model.Author{{ID: "ann", DeletedAt: null.TimeFrom(noon)}, {ID: "ann", Name: "Ann"}} {
			t.OK(t.authors.Save(ctx, replacement))
			holds(ctx, t, t.authors, replacement)
		}
	}},
	{"Save with version 0 creates, and else updates", func(ctx context.Context, t *fixture) {
		t.createBooks(ctx)
		book := newBook(1, "one")
		t.OK(t.books.Save(ctx, book))
		t.OK(t.books.Save(ctx, book))
		equal(t, "the version", book.Version, 2)
		t.Is("version 0 of a row that exists", t.books.Save(ctx, newBook(1)), store.ErrDuplicateKey)
		t.Is("a stale version", t.books.Save(ctx, &model.Book{ID: 1, AuthorID: "ann", Version: 1}), store.ErrOptimisticLockConflict)
		t.Is("version 1 of a missing row", t.books.Save(ctx, &model.Book{ID: 2, AuthorID: "ann", Version: 1}), store.ErrNotFound)
		holds(ctx, t, t.books, book)
	}},
	{"a clash on a unique index leaves the other row alone", func(ctx context.Context, t *fixture) {
		ann, bob := newAuthor("ann"), newAuthor("bob")
		create(ctx, t, t.authors, ann, bob)
		t.Blames("Save of a new key", t.authors.Save(ctx, &model.Author{ID: "cat", Name: "Cat", Email: ann.Email}), store.ErrDuplicateKey, "Email")
		t.Blames("Save of an old key", t.authors.Save(ctx, &model.Author{ID: "bob", Email: ann.Email}), store.ErrDuplicateKey, "Email")
		t.Blames("Update", t.authors.Update(ctx, &model.Author{ID: "bob", Email: ann.Email}), store.ErrDuplicateKey, "Email")
		holds(ctx, t, t.authors, ann, bob)
	}},
	{"NULLs never clash in a unique index", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.authors, &model.Author{ID: "ann", Country: "NZ"}, &model.Author{ID: "bob", Country: "NZ"})
		t.OK(t.authors.Create(ctx, &model.Author{ID: "cat", Country: "NZ"}))
		equal(t, "the rows", count(ctx, t, t.authors, authorQuery{Where: authorIs.Email.IsNull()}), 3)
	}},
}
