package main

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/isostore/isostore/bench/internal/domain/model"
	"github.com/isostore/isostore/bench/internal/peer"
)

const (
	seedBooks = 5000
	shelves   = seedBooks / shelfLen
	batchLen  = 1000
	workers   = 16

	// Each kind of work numbers its new books apart.
	firstCreated, firstMixed, firstBatched = 10_000_000, 20_000_000, 30_000_000
)

// work is one row of the table. Its plan does what is not timed, and returns what
// is. Calls are numbered from first, so that each round touches other rows.
type work struct {
	name  string
	calls int // in a round
	plan  plan
}

type plan func(ctx context.Context, r peer.Repository, first, calls int) (timed func() (answer any, _ error), err error)

// allWork has the reads first, and the batches last, as those leave the tables many times larger.
func allWork(pages []peer.Position) []work {
	return []work{
		{"Get by key", 300, each(seeded(bookID), peer.Repository.Get)},
		{"Get by unique field", 300, each(seeded(isbn), peer.Repository.GetByISBN)},
		{"Get an aggregate", 100, each(orderID, peer.Repository.GetOrder)},
		{"List 100", 40, each(shelfOf, peer.Repository.List)},
		{"List 100, Preload", 30, each(shelfOf, peer.Repository.ListWithAuthors)},
		{"The next page", 30, each(func(n int) peer.Position { return pages[n%len(pages)] }, peer.Repository.NextPage)},
		{"Relation filter", 40, each(authorName, peer.Repository.ByAuthorName)},
		{"Grouped sum", 10, each(func(int) int64 { return shelves }, peer.Repository.StockByShelf)},
		{"Top 3 of each parent", 15, each(func(n int) string { return authorID(n % (authorCount - peer.TopAuthors)) }, peer.Repository.Top)},
		{"Create", 150, each(func(n int) *model.Book { return newBook(firstCreated + n) }, write(peer.Repository.Create))},
		{"Update with a version", 150, readThen(seeded(bookID), peer.Repository.Get, restocked, peer.Repository.Update)},
		{"Update an aggregate", 30, readThen(orderID, peer.Repository.GetOrder, oneMore, peer.Repository.UpdateOrder)},
		{"Save", 150, each(func(n int) *model.Author { return &model.Author{ID: authorID(n), Name: fmt.Sprint("Saved ", n)} }, write(peer.Repository.Save))},
		{"Read, then write", 80, each(seeded(bookID), write(peer.Repository.Restock))},
		{"Mixed, 16 goroutines", 50 * workers, planMixed},
		{"Upsert 1,000", 1, each(guests, write(peer.Repository.Upsert))},
		{"BatchCreate 1,000", 1, each(func(n int) model.Books { return newBooks(firstBatched+n*batchLen, batchLen) }, write(peer.Repository.BatchCreate))},
	}
}

type call[In, Out any] = func(r peer.Repository, ctx context.Context, in In) (Out, error)

func seeded(name func(int) string) func(int) string {
	return func(n int) string { return name(n * 7 % seedBooks) }
}

func shelfOf(n int) int64 { return int64(n % shelves) }

func write[In any](do func(peer.Repository, context.Context, In) error) call[In, struct{}] {
	return func(r peer.Repository, ctx context.Context, in In) (struct{}, error) {
		return struct{}{}, do(r, ctx, in)
	}
}

// each plans one call for each input, and keeps the last result to be checked.
func each[In, Out any](input func(n int) In, do call[In, Out]) plan {
	return func(ctx context.Context, r peer.Repository, first, calls int) (func() (any, error), error) {
		inputs := make([]In, calls)
		for i := range inputs {
			inputs[i] = input(first + i)
		}
		return func() (_ any, err error) {
			var last Out
			for i := 0; i < calls && err == nil; i++ {
				last, err = do(r, ctx, inputs[i])
			}
			return last, err
		}, nil
	}
}

// readThen plans updates of what it reads and changes beforehand.
func readThen[M any](key func(n int) string, get call[string, *M], change func(*M), update func(peer.Repository, context.Context, *M) error) plan {
	return func(ctx context.Context, r peer.Repository, first, calls int) (func() (any, error), error) {
		var err error
		changed := func(n int) *M {
			m, failure := get(r, ctx, key(n))
			if err = errors.Join(err, failure); failure == nil {
				change(m)
			}
			return m
		}
		timed, _ := each(changed, write(update))(ctx, r, first, calls)
		return timed, err
	}
}

func restocked(book *model.Book) { book.Stock, book.PublishedAt = book.Stock+1, book.PublishedAt.UTC() }
func oneMore(order *model.Order) { order.Lines[1].Quantity++ }

// planMixed is 70% Get, and 10% each of List, Create and a transaction.
func planMixed(ctx context.Context, r peer.Repository, first, calls int) (func() (any, error), error) {
	steps := make([]func() error, calls)
	for i := range steps {
		n := first + i
		id, book := seeded(bookID)(n), newBook(firstMixed+n)
		switch (i/workers + i%workers) % 10 {
		case 0:
			steps[i] = func() error { return r.Create(ctx, book) }
		case 3:
			steps[i] = func() error { return r.Restock(ctx, id) }
		case 6:
			steps[i] = func() error { _, err := r.List(ctx, shelfOf(n)); return err }
		default:
			steps[i] = func() error { _, err := r.Get(ctx, id); return err }
		}
	}
	return func() (any, error) {
		var group sync.WaitGroup
		errs := make([]error, workers)
		for w := range workers {
			group.Go(func() {
				for i := w; i < calls && errs[w] == nil; i += workers {
					errs[w] = peer.Retry(steps[i])
				}
			})
		}
		group.Wait()
		return struct{}{}, errors.Join(errs...)
	}, nil
}
