package main

import (
	"context"
	"errors"
	"fmt"
	"runtime"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/bench/internal/domain/model"
	"github.com/isostore/isostore/bench/internal/domain/repository"
	"github.com/isostore/isostore/bench/internal/peer"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/testserver"
)

func growthHeader() []string {
	return []string{"Backend", "Rows", "First page, µs", "Deep page over first", "Iterate, MB of heap", "Get by key, µs", "Get by unique field, µs", "Read, then write, µs",
		"Relation filter, ns a row", "Grouped sum, ns a row", "Top 3 of each parent, ns a row", "Upsert, µs a row"}
}

// grow returns a row of the growth table for each size.
func grow(ctx context.Context, server *testserver.Server, backend string, s settings) (rows [][]string, err error) {
	db, err := newDatabase(ctx, server, backend)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, db.remove(ctx)) }()
	for _, size := range s.sizes {
		if err := db.fill(ctx, size); err != nil {
			return nil, err
		}
		first, deep, err := db.timePages(ctx, s)
		if err != nil {
			return nil, err
		}
		heap, err := db.iterationHeap(ctx)
		if err != nil {
			return nil, err
		}
		row := []string{backend, fmt.Sprint(size), fmt.Sprintf("%.0f", first), fmt.Sprintf("%.2f", deep), fmt.Sprintf("%.1f", heap)}
		for _, do := range db.singleRowCalls(ctx) {
			times, err := timeInTurn(s, 200, do)
			if err != nil {
				return nil, err
			}
			row = append(row, fmt.Sprintf("%.1f", medianOf(s.rounds, func(round int) float64 { return times[0][round] })))
		}
		perRow, err := db.timeWholeTable(ctx, s)
		if err != nil {
			return nil, err
		}
		rows = append(rows, append(row, perRow...))
	}
	return rows, nil
}

// timeWholeTable divides the time of each query by the books that it is about, and that of an upsert by its own.
func (db *database) timeWholeTable(ctx context.Context, s settings) (cells []string, _ error) {
	r, someAuthors := peer.Over(db.Store), repository.BookRel.Author.Has(repository.AuthorWhere.Name.Ge(authorName(9)))
	s.rounds = min(s.rounds, 3)
	times, err := timeInTurn(s, 1,
		func(int) error {
			_, err := db.Book.Count(ctx, repository.ListBookQuery{Where: someAuthors})
			return err
		},
		func(int) error { _, err := r.StockByShelf(ctx, int64(db.books)); return err },
		func(n int) error { _, err := r.Top(ctx, authorID(n)); return err },
		func(n int) error {
			books := newBooks(n*batchLen%db.books, batchLen)
			return db.Book.Upsert(ctx, books, store.On(repository.BookWhere.ISBN).Update(repository.BookWhere.Stock))
		})
	if err != nil {
		return nil, err
	}
	const namedFrom9 = 11 // of the authors
	thousandths := func(authors float64) float64 { return float64(db.books) * authors / authorCount / 1000 }
	for i, rows := range []float64{thousandths(namedFrom9), thousandths(authorCount), thousandths(peer.TopAuthors), batchLen} {
		cells = append(cells, fmt.Sprintf("%.0f", medianOf(s.rounds, func(round int) float64 { return times[i][round] })/rows))
	}
	return cells, nil
}

// timeInTurn returns the microseconds of a call, for each function and round.
func timeInTurn(s settings, calls int, fns ...func(n int) error) ([][]float64, error) {
	calls = max(int(float64(calls)*s.scale), 1)
	times := make([][]float64, len(fns))
	for round := range s.rounds {
		for i, fn := range fns {
			one, err := timeCalls(calls, func() (err error) {
				for n := 0; n < calls && err == nil; n++ {
					err = fn(round*calls + n)
				}
				return err
			})
			if err != nil {
				return nil, err
			}
			times[i] = append(times[i], float64(one.time)/1000)
		}
	}
	return times, nil
}

func (db *database) singleRowCalls(ctx context.Context) []func(int) error {
	r := peer.Over(db.Store)
	spread := func(n int) int { return int(scrambled(n)) % db.books }
	return []func(int) error{
		func(n int) error { return found(r.Get(ctx, bookID(spread(n)))) },
		func(n int) error { return found(r.GetByISBN(ctx, isbn(spread(n)))) },
		func(n int) error { return r.Restock(ctx, bookID(spread(n))) },
	}
}

func found(book *model.Book, err error) error {
	if err == nil && book == nil {
		return store.ErrNotFound
	}
	return err
}

// timePages compares the first page, newest first, with the one nine tenths down.
func (db *database) timePages(ctx context.Context, s settings) (first, deepOverFirst float64, err error) {
	page := func(options repository.BaseListOptions) (string, error) {
		options.Limit = null.Uint64From(peer.PageSize)
		books, next, err := db.Book.ListPage(ctx, repository.ListBookQuery{
			BaseListOptions: options,
			OrderBy:         []store.Order[model.Book]{repository.BookWhere.PublishedAt.Desc()},
		})
		if err == nil && len(books) != peer.PageSize {
			err = fmt.Errorf("a page has %d books", len(books))
		}
		return next, err
	}
	// Ten books share a time, and the cursor falls in the middle of them.
	cursor, err := page(repository.BaseListOptions{Offset: null.Uint64From(uint64(db.books*9/10 - 5))}) //nolint:gosec // Positive.
	if err != nil {
		return 0, 0, err
	}
	times, err := timeInTurn(s, 30,
		func(int) error { _, err := page(repository.BaseListOptions{}); return err },
		func(int) error { _, err := page(repository.BaseListOptions{After: cursor}); return err })
	if err != nil {
		return 0, 0, err
	}
	first = medianOf(s.rounds, func(round int) float64 { return times[0][round] })
	return first, medianOf(s.rounds, func(round int) float64 { return times[1][round] / times[0][round] }), nil
}

// iterationHeap returns by how many megabytes the live heap grows during an Iterate
// over the whole table. It collects before each look, as the memory backend's own
// rows would let garbage pile up to their size.
func (db *database) iterationHeap(ctx context.Context) (float64, error) {
	live := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc) / 1e6
	}
	before, seen := live(), 0
	peak := before
	for _, err := range db.Book.Iterate(ctx, repository.ListBookQuery{}) {
		if err != nil {
			return 0, err
		}
		if seen++; seen%(db.books/10) == 0 {
			peak = max(peak, live())
		}
	}
	if seen != db.books {
		return 0, fmt.Errorf("iterated over %d of %d books", seen, db.books)
	}
	return peak - before, nil
}
