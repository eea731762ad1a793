package contract

import (
	"context"
	"slices"
	"strings"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
)

var batchUpdateRules = []rule{
	{"BatchUpdate replaces just its aggregates, and adds 1 to each version", func(ctx context.Context, t *fixture) {
		books := batch(newBook(1, "one"), newBook(2), newBook(3, "kept"), newBook(4, "one", "two"))
		t.createBooks(ctx, books...)
		t.OK(t.books.Update(ctx, books[1]))
		books[0].Chapters, books[1].Chapters, books[3].Chapters = nil, books[3].Chapters, books[0].Chapters
		books[0].Title, books[3].Price = "new", model.Money{Amount: number("1.5"), Currency: "NZD"}
		t.OK(t.books.BatchUpdate(ctx, batch(books[3], books[0], books[1])))
		t.OK(t.books.BatchUpdate(ctx, nil))
		equal(t, "the versions", pluck(books, func(b *model.Book) int64 { return b.Version }), []int64{2, 3, 1, 2})
		holds(ctx, t, t.books, books...)
	}},
	{"BatchUpdate writes every type, and NULL", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.samples, &model.Sample{ID: 1}, fullSample(2))
		samples := batch(fullSample(1), &model.Sample{ID: 2})
		t.OK(t.samples.BatchUpdate(ctx, samples))
		holds(ctx, t, t.samples, samples...)
	}},
	{"a missing or stale model fails a whole BatchUpdate, and leaves a transaction usable", func(ctx context.Context, t *fixture) {
		a, b := newBook(1, "kept"), newBook(2)
		t.createBooks(ctx, a, b)
		good := edited(a, func(b *model.Book) { b.Title, b.Chapters = "lost", nil })
		for want, bad := range map[error]*model.Book{
			store.ErrNotFound:               edited(b, func(b *model.Book) { b.ID = 3 }),
			store.ErrOptimisticLockConflict: edited(b, func(b *model.Book) { b.Version = 2 }),
			store.ErrInvalid:                edited(b, func(b *model.Book) { b.Title = "\x00" }),
		} {
			var inTx error
			t.OK(t.db.RWTx(ctx, func(ctx context.Context) error {
				inTx = t.books.BatchUpdate(ctx, batch(good, bad))
				return nil
			}))
			for _, err := range []error{inTx, t.books.BatchUpdate(ctx, batch(good, bad))} {
				t.Is("BatchUpdate", err, want)
				t.says(err, "model 1")
			}
			equal(t, "the other model's version", good.Version, 1)
		}
		t.Blames("one key twice", t.books.BatchUpdate(ctx, batch(good, good)), store.ErrInvalid, "ID")
		t.Blames("a missing author", t.books.BatchUpdate(ctx, batch(good, edited(b, func(b *model.Book) { b.AuthorID = "x" }))), store.ErrForeignKey, "AuthorID")
		equal(t, "the version at the end", good.Version, 1)
		holds(ctx, t, t.books, a, b)
	}},
	{"BatchUpdate soft-deletes and restores", func(ctx context.Context, t *fixture) {
		ann, bob := t.createDeleted(ctx)
		ann.DeletedAt, bob.DeletedAt = bob.DeletedAt, ann.DeletedAt
		t.OK(t.authors.BatchUpdate(ctx, batch(ann, bob)))
		holds(ctx, t, t.authors, ann, bob)
	}},
	{"no row takes a unique value that another held before the call", func(ctx context.Context, t *fixture) {
		ann, bob, cat := newAuthor("ann"), newAuthor("bob"), newAuthor("cat")
		create(ctx, t, t.authors, ann, bob, cat)
		with := func(id string, email null.String) *model.Author { return &model.Author{ID: id, Email: email} }
		for what, authors := range map[string][]*model.Author{
			"a swap":            {with("ann", bob.Email), with("bob", ann.Email)},
			"a chain up":        {with("ann", null.String{}), with("bob", ann.Email)},
			"a chain down":      {with("bob", null.String{}), with("ann", bob.Email)},
			"a row not in hand": {with("ann", cat.Email), with("bob", null.String{})},
		} {
			t.Blames("BatchUpdate of "+what, t.authors.BatchUpdate(ctx, authors), store.ErrDuplicateKey, "Email")
			t.Blames("Upsert of "+what, t.authors.Upsert(ctx, authors, store.On(authorIs.ID).Update(authorIs.Email)), store.ErrDuplicateKey, "Email")
		}
		toNewRow := batch(with("ann", null.String{}), with("dan", ann.Email))
		t.Blames("a new row", t.authors.Upsert(ctx, toNewRow, store.On(authorIs.ID).Replace()), store.ErrDuplicateKey, "Email")
		holds(ctx, t, t.authors, ann, bob, cat)
	}},
	{"BatchUpdate may pass an engine's limit on packets", func(ctx context.Context, t *fixture) {
		notes := series(9, func(i int) *model.Note { return &model.Note{ID: int64(i)} })
		create(ctx, t, t.notes, notes...)
		for i, note := range notes {
			note.Text = strings.Repeat("\x01", store.MaxValueBytes/2-100) // JSON spells it in six bytes.
			if i == 0 {
				note.Text = strings.Repeat("\x01", store.MaxValueBytes)
			}
		}
		t.OK(t.notes.BatchUpdate(ctx, notes))
		got := list(ctx, t, t.notes, store.Listing[model.Note]{})
		t.True("all are read back", slices.EqualFunc(got, notes, func(a, b *model.Note) bool { return *a == *b }))
	}},
}
