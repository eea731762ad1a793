package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/isostore/isostore/bench/internal/domain/model"
	"github.com/isostore/isostore/bench/internal/infrastructure"
	"github.com/isostore/isostore/bench/internal/peer"
	"github.com/isostore/isostore/store/sqlexec"
	"github.com/isostore/isostore/store/storetest/testserver"
)

const (
	authorCount = 200
	orderCount  = 500
	orderLines  = 5
	shelfLen    = 125 // books, of which a list takes the first 100
)

// scrambled spreads keys over the index, as UUIDs would, but the same way every run.
func scrambled(n int) uint32 { return uint32(n) * 2654435761 } //nolint:gosec // Meant to wrap.

func bookID(n int) string     { return fmt.Sprintf("%08x-0000-4000-8000-%012d", scrambled(n), n) }
func authorID(n int) string   { return fmt.Sprintf("author-%04d", n%authorCount) }
func authorName(n int) string { return fmt.Sprint("Author ", n%authorCount) }
func orderID(n int) string    { return fmt.Sprintf("order-%04d", n*7%orderCount) }
func isbn(n int) string       { return fmt.Sprintf("978%010d", scrambled(n)) }

// newBook returns the n-th book. A shelf has 25 authors, and ten books share a time.
func newBook(n int) *model.Book {
	return &model.Book{
		ID: bookID(n), AuthorID: authorID(n / 5), ISBN: isbn(n), Title: fmt.Sprintf("The Collected Works, Volume %d", n),
		Shelf: int64(n / shelfLen), Stock: int64(n % 50), Version: 1,
		PublishedAt: time.Date(2020, 1, 1, 0, 0, 0, 123456000, time.UTC).Add(time.Duration(n/10) * time.Minute),
	}
}

func newBooks(from, count int) model.Books {
	books := make(model.Books, count)
	for i := range books {
		books[i] = newBook(from + i)
	}
	return books
}

// guests returns the n-th batch of authors, half of whom were in the one before.
func guests(n int) model.Authors {
	authors := make(model.Authors, batchLen)
	for i := range authors {
		authors[i] = &model.Author{ID: fmt.Sprintf("guest-%08x", scrambled(n*batchLen/2+i)), Name: fmt.Sprint("Guest ", i)}
	}
	return authors
}

func newOrders() model.Orders {
	orders := make(model.Orders, orderCount)
	for i := range orders {
		orders[i] = &model.Order{ID: orderID(i), Customer: fmt.Sprint("Customer ", i)}
		for line := range orderLines {
			orders[i].Lines = append(orders[i].Lines, model.Line{SKU: isbn(i + line), Quantity: 1})
		}
	}
	return orders
}

// database is a migrated database of its own, with the authors and the orders in it.
type database struct {
	*infrastructure.Store

	target peer.Target
	drop   func(context.Context) error
	books  int
}

func newDatabase(ctx context.Context, server *testserver.Server, backend string) (*database, error) {
	url, drop, err := server.CreateDatabase(ctx)
	if err != nil {
		return nil, err
	}
	if backend == peer.SQLite {
		url = peer.WithParameter(url, "_pragma=synchronous(OFF)") // The servers do not sync either.
	}
	store, err := infrastructure.Open(ctx, url)
	if err != nil {
		return nil, errors.Join(err, drop(ctx))
	}
	db := &database{Store: store, target: peer.Target{Backend: backend, URL: url}, drop: drop}
	authors := make(model.Authors, authorCount)
	for i := range authors {
		authors[i] = &model.Author{ID: authorID(i), Name: authorName(i)}
	}
	if err = db.Migrate(ctx); err == nil {
		err = errors.Join(db.Author.BatchCreate(ctx, authors), db.Order.BatchCreate(ctx, newOrders()))
	}
	if err != nil {
		return nil, errors.Join(err, db.remove(ctx))
	}
	return db, nil
}

func (db *database) remove(ctx context.Context) error { return errors.Join(db.Close(), db.drop(ctx)) }

// fill adds books up to the total, and lets the planner know.
func (db *database) fill(ctx context.Context, total int) error {
	for db.books < total {
		count := min(total-db.books, 20_000)
		if err := db.Book.BatchCreate(ctx, newBooks(db.books, count)); err != nil {
			return err
		}
		db.books += count
	}
	analyze, ok := map[string]string{peer.MySQL: "ANALYZE TABLE books, authors, orders, order_lines", peer.PostgreSQL: "VACUUM ANALYZE", peer.SQLite: "ANALYZE"}[db.Backend()]
	if !ok {
		return nil
	}
	_, err := sqlexec.New(ctx, db.DB()).ExecContext(ctx, analyze)
	return err
}

// pages returns positions all through the newest books, most of them in the middle of a tie.
func (db *database) pages(ctx context.Context) (ends []peer.Position, _ error) {
	query := peer.Newest(peer.PageSize + 3)
	for range db.books/peer.PageSize - 4 {
		books, next, err := db.Book.ListPage(ctx, query)
		if err != nil {
			return nil, err
		}
		last := books[len(books)-1]
		query.After, ends = next, append(ends, peer.Position{Cursor: next, PublishedAt: last.PublishedAt, ID: last.ID})
	}
	return ends, nil
}
