package main

import (
	"context"
	"errors"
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
	plan  func(ctx context.Context, r peer.Repository, first, calls int) (timed func() (model.Books, error), err error)
}

// allWork has the batch last, as it leaves the table many times larger.
func allWork() []work {
	return []work{
		{"Get by key", 300, each(seeded(bookID), single(peer.Repository.Get))},
		{"Get by unique field", 300, each(seeded(isbn), single(peer.Repository.GetByISBN))},
		{"List 100", 40, each(shelfOf, peer.Repository.List)},
		{"List 100, Preload", 30, each(shelfOf, peer.Repository.ListWithAuthors)},
		{"Create", 150, each(func(n int) *model.Book { return newBook(firstCreated + n) }, write(peer.Repository.Create))},
		{"Update with a version", 150, planUpdates},
		{"Read, then write", 80, each(seeded(bookID), write(peer.Repository.Restock))},
		{"Mixed, 16 goroutines", 50 * workers, planMixed},
		{"BatchCreate 1,000", 1, each(func(n int) model.Books { return newBooks(firstBatched+n*batchLen, batchLen) }, write(peer.Repository.BatchCreate))},
	}
}

type call[In any] func(r peer.Repository, ctx context.Context, in In) (model.Books, error)

func seeded(name func(int) string) func(int) string {
	return func(n int) string { return name(n * 7 % seedBooks) }
}

func shelfOf(n int) int64 { return int64(n % shelves) }

func single(get func(peer.Repository, context.Context, string) (*model.Book, error)) call[string] {
	return func(r peer.Repository, ctx context.Context, key string) (model.Books, error) {
		book, err := get(r, ctx, key)
		return model.Books{book}, err
	}
}

func write[In any](do func(peer.Repository, context.Context, In) error) call[In] {
	return func(r peer.Repository, ctx context.Context, in In) (model.Books, error) { return nil, do(r, ctx, in) }
}

// each plans one call for each input, and keeps the last result to be checked.
func each[In any](input func(n int) In, do call[In]) func(context.Context, peer.Repository, int, int) (func() (model.Books, error), error) {
	return func(ctx context.Context, r peer.Repository, first, calls int) (func() (model.Books, error), error) {
		inputs := make([]In, calls)
		for i := range inputs {
			inputs[i] = input(first + i)
		}
		return func() (last model.Books, err error) {
			for _, in := range inputs {
				if last, err = do(r, ctx, in); err != nil {
					break
				}
			}
			return last, err
		}, nil
	}
}

func planUpdates(ctx context.Context, r peer.Repository, first, calls int) (func() (model.Books, error), error) {
	var err error
	changed := func(n int) *model.Book {
		book, failure := r.Get(ctx, seeded(bookID)(n))
		if err = errors.Join(err, failure); failure == nil {
			book.Stock++
			book.PublishedAt = book.PublishedAt.UTC()
		}
		return book
	}
	timed, _ := each(changed, write(peer.Repository.Update))(ctx, r, first, calls)
	return timed, err
}

// planMixed is 70% Get, and 10% each of List, Create and a transaction.
func planMixed(ctx context.Context, r peer.Repository, first, calls int) (func() (model.Books, error), error) {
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
	return func() (model.Books, error) {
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
		return nil, errors.Join(errs...)
	}, nil
}
