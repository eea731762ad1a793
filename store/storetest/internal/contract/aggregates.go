package contract

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/repository"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/infrastructure/mapping"
	"github.com/isostore/isostore/store/storetest/internal/tamper"
	"github.com/isostore/isostore/store/value"
)

// countingSelects returns the case on a store whose queries are counted.
func (t *fixture) countingSelects() (*fixture, *atomic.Int64) {
	selects := new(atomic.Int64)
	return t.on(t.Tampered(tamper.Hooks{Select: func(ctx context.Context, s driver.Session, query driver.Query, yield func(value.Row)) error {
		selects.Add(1)
		return s.Select(ctx, query, yield)
	}})), selects
}

func (t *fixture) newAccount(id string, balance int64) *model.Account {
	t.Helper()
	account, err := model.ReconstituteAccount(model.AccountState{ID: id, Balance: balance})
	t.OK(err)
	return account
}

var aggregateRules = []rule{
	{"owned children are saved, replaced and loaded in order", func(ctx context.Context, t *fixture) {
		book, other := newBook(1, strings.Split("k j i h g f e d c b a a", " ")...), newBook(2, "other")
		t.createBooks(ctx, book, other)
		holds(ctx, t, t.books, book, other)
		for _, titles := range [][]string{{"b", "a"}, nil, {"a", "c", "b"}} {
			book.Chapters = newBook(1, titles...).Chapters
			t.OK(t.books.Update(ctx, book))
			holds(ctx, t, t.books, book, other)
		}
		batch, err := t.books.BatchGet(ctx, []int64{2, 1})
		t.OK(err)
		equal(t, "BatchGet", batch, []*model.Book{other, book})
		equal(t, "Get", get(ctx, t, t.books, bookAt(1, getOptions{})), book)
		equal(t, "Iterate", collect(t, t.books.Iterate(ctx, bookQuery{})), []*model.Book{book, other})
	}},
	{"an update writes only the children that changed", func(ctx context.Context, t *fixture) {
		var written atomic.Int64
		t = t.on(t.Tampered(tamper.Hooks{Insert: func(ctx context.Context, s driver.Session, table *driver.Table, rows []value.Row) error {
			written.Add(int64(len(rows)))
			return s.Insert(ctx, table, rows)
		}}))
		book := newBook(1, "a", "b", "c", "d")
		t.createBooks(ctx, book)
		written.Store(0)
		book.Chapters = newBook(1, "a", "B", "c").Chapters
		t.OK(t.books.Update(ctx, book))
		holds(ctx, t, t.books, book)
		equal(t, "the rows written", written.Load(), 1)
	}},
	{"an update tells each child from one that is nearly the same, and mends a gap", func(ctx context.Context, t *fixture) {
		book := newBook(1, "a", "b", "c")
		t.createBooks(ctx, book)
		chapters := mapping.Book.Table.Owned[0]
		for _, change := range []func(){
			func() { book.Chapters[0].Title = "A" },
			func() { book.Chapters[0].Title = "A " },
			func() { book.Chapters[1].GuestID = null.StringFrom("ann") },
			func() { book.Chapters[1].GuestID = null.String{} },
			func() {
				second := driver.Cond{Op: driver.Eq, Column: len(chapters.Columns) - 1, Value: value.Int(1)}
				t.OK(t.db.Do(ctx, "Delete", true, func(ctx context.Context, s driver.Session) error { return errorOf(s.Delete(ctx, chapters, second)) }))
				book.Chapters = book.Chapters[:2]
			},
		} {
			change()
			t.OK(t.books.Update(ctx, book))
			holds(ctx, t, t.books, book)
		}
	}},
	{"a refused update leaves the children, and its transaction, alone", func(ctx context.Context, t *fixture) {
		book, stale, missing := newBook(1, "a", "b"), newBook(1, "x"), newBook(2, "y")
		t.createBooks(ctx, book)
		stale.Version, missing.Version = 7, 1
		update := func(ctx context.Context) [2]error {
			return [2]error{t.books.Update(ctx, stale), t.books.Update(ctx, missing)}
		}
		var inside [2]error
		t.OK(t.db.RWTx(ctx, func(ctx context.Context) error {
			inside = update(ctx)
			return nil
		}))
		for _, errs := range [][2]error{inside, update(ctx)} {
			t.Is("a stale Update", errs[0], store.ErrOptimisticLockConflict)
			t.Is("an Update of no row", errs[1], store.ErrNotFound)
		}
		holds(ctx, t, t.books, book)
	}},
	{"racing updates and reads of an aggregate with no version never mix two", func(ctx context.Context, t *fixture) {
		baskets := store.NewBaseRepository(t.db, mapping.Basket)
		basketOf := func(n int) *model.Basket {
			items := slices.Repeat([]model.Item{{Count: int16(n)}}, n) //nolint:gosec // Small.
			return &model.Basket{Shop: "s", Number: 1, Items: items, Gifts: items}
		}
		create(ctx, t, baskets, basketOf(1))
		seen := make([][]*model.Basket, 4)
		t.OK(errors.Join(together(len(seen), func(worker int) error {
			for round := range 4 {
				if err := baskets.Update(ctx, basketOf(1+(worker+round)%5)); err != nil {
					return err
				}
				found, err := baskets.List(ctx, repository.ListBasketQuery{})
				if seen[worker] = append(seen[worker], found...); err != nil {
					return err
				}
			}
			return nil
		})...))
		for _, basket := range slices.Concat(seen...) {
			equal(t, "a basket", basket, basketOf(max(len(basket.Items), 1)))
		}
	}},
	{"owned children are deleted with their root", func(ctx context.Context, t *fixture) {
		t.createBooks(ctx, newBook(1, "a", "b"), newBook(2, "c"))
		t.OK(t.books.Delete(ctx, 1))
		t.changed(1)(t.books.DeleteWhere(ctx, bookIs.ID.Gt(0)))
		again := []*model.Book{newBook(1), newBook(2)}
		create(ctx, t, t.books, again...)
		holds(ctx, t, t.books, again...)
	}},
	{"a root and its children are written atomically", func(ctx context.Context, t *fixture) {
		book := newBook(1, "kept")
		t.createBooks(ctx, book)
		for want, child := range map[error]model.Chapter{
			store.ErrForeignKey: {GuestID: null.StringFrom("nobody")},
			store.ErrInvalid:    {Title: strings.Repeat("x", 33)},
		} {
			bad := &model.Book{ID: 1, AuthorID: "ann", Title: "lost", Version: 1, Chapters: []model.Chapter{{}, child}}
			t.Is("Update with a bad child", t.books.Update(ctx, bad), want)
			bad.ID = 2
			t.Is("Create with a bad child", t.books.Create(ctx, bad), want)
		}
		holds(ctx, t, t.books, book)
	}},
	{"an aggregate is never read half-written", func(ctx context.Context, t *fixture) {
		// The write lands just after the root is read, and before its children are.
		var meanwhile func() error
		t = t.on(t.Tampered(tamper.Hooks{Select: func(ctx context.Context, s driver.Session, query driver.Query, yield func(value.Row)) error {
			err := s.Select(ctx, query, yield)
			if write := meanwhile; write != nil && err == nil {
				meanwhile = nil
				return write()
			}
			return err
		}}))
		t.createBooks(ctx, newBook(1, "1"))
		for i, read := range []func() *model.Book{
			func() *model.Book { return get(ctx, t, t.books, bookAt(1, getOptions{})) },
			func() *model.Book { return list(ctx, t, t.books, bookQuery{})[0] },
			func() *model.Book { return collect(t, t.books.Iterate(ctx, bookQuery{}))[0] },
		} {
			next := newBook(1, strconv.Itoa(i+2))
			next.Version = int64(i + 1)
			meanwhile = func() error { return t.books.Update(ctx, next) }
			got := read()
			equal(t, "the chapters of that version", got.Chapters, newBook(1, strconv.FormatInt(got.Version, 10)).Chapters)
		}
	}},
	{"a value object is flattened into fields", func(ctx context.Context, t *fixture) {
		cheap, dear := newBook(1), newBook(2)
		cheap.Price, dear.Price = model.Money{Amount: number("9.99"), Currency: "NZD"}, model.Money{Amount: number("10"), Currency: "NZD"}
		t.createBooks(ctx, cheap, dear)
		query := bookQuery{Where: bookIs.PriceAmount.Gt(number("9.99")).And(bookIs.PriceCurrency.Eq("NZD"))}
		equal(t, "the books over 9.99", list(ctx, t, t.books, query), []*model.Book{dear})
	}},
	{"private fields go through State and Reconstitute", func(ctx context.Context, t *fixture) {
		account := t.newAccount("", 5)
		t.OK(t.accounts.Create(ctx, account))
		t.OK(t.accounts.Update(ctx, account))
		stored := pluck(list(ctx, t, t.accounts, repository.ListAccountQuery{}), (*model.Account).State)
		equal(t, "the stored state", stored, []model.AccountState{{ID: account.State().ID, Balance: 5, Version: 2}})
		equal(t, "the model's version", account.State().Version, 2)
	}},
	{"a stored row that the domain refuses is an error that names the entity", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.accounts, t.newAccount("a", 5))
		t.changed(1)(t.accounts.UpdateWhere(ctx, repository.AccountWhere.ID.Eq("a"), repository.AccountWhere.Balance.Add(-6)))
		_, err := t.accounts.List(ctx, repository.ListAccountQuery{})
		t.Is("List", err, model.ErrOverdrawn)
		described, ok := errors.AsType[*store.Error](err)
		t.True("the error names Account", ok && described.Entity == "Account" && strings.Contains(err.Error(), "Account"))
	}},
	{"Preload fills references in both directions, one level deep", func(ctx context.Context, t *fixture) {
		ann, bob, cat := newAuthor("ann"), newAuthor("bob"), newAuthor("cat")
		ann.MentorID, cat.MentorID = null.StringFrom("bob"), null.StringFrom("ann")
		books := []*model.Book{newBook(1, "one"), newBook(2)}
		create(ctx, t, t.authors, ann, bob, cat)
		create(ctx, t, t.books, books[1], books[0])
		got := list(ctx, t, t.authors, authorQuery{BaseListOptions: listOptions{Preload: true}})
		equal(t, "ann's mentor", got[0].ReadonlyReference.Mentor, bob)
		equal(t, "ann's mentees", got[0].ReadonlyReference.Mentees, []*model.Author{cat})
		equal(t, "ann's books", got[0].ReadonlyReference.Books, books)
		equal(t, "bob's mentor", got[1].ReadonlyReference.Mentor, nil)
		equal(t, "bob's books", got[1].ReadonlyReference.Books, []*model.Book{})
		equal(t, "a book's author", get(ctx, t, t.books, bookAt(1, getOptions{Preload: true})).ReadonlyReference.Author, ann)
	}},
	{"ReadonlyReference is never written", func(ctx context.Context, t *fixture) {
		t.createBooks(ctx, newBook(1))
		book := get(ctx, t, t.books, bookAt(1, getOptions{Preload: true}))
		book.ReadonlyReference.Author.Name = "changed"
		book.ReadonlyReference.Reviews = []*model.Review{{BookID: 1, Reader: "new"}}
		t.OK(t.books.Save(ctx, book))
		holds(ctx, t, t.authors, newAuthor("ann"))
		holds(ctx, t, t.reviews)
	}},
	{"Preload makes one query a relation", func(ctx context.Context, t *fixture) {
		t, selects := t.countingSelects()
		books := make([]*model.Book, 50)
		for i := range books {
			books[i] = newBook(int64(i+1), "one")
		}
		t.createBooks(ctx, books...)
		selects.Store(0)
		equal(t, "the books", len(list(ctx, t, t.books, bookQuery{BaseListOptions: listOptions{Preload: true}})), len(books))
		equal(t, "the queries for books, chapters, authors and reviews", selects.Load(), 4)
	}},
}
