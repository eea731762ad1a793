package faults

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"cloud.google.com/go/spanner"
	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
	"github.com/isostore/isostore/internal/infrastructure"
	"github.com/isostore/isostore/internal/pkg/transactable"
	"github.com/isostore/isostore/store"
)

// operation is a call to disturb. Each run has an id of its own, and a book of
// that id with no stock, so its effect can be told from that of every other run.
type operation struct {
	name   string
	effect effect
	run    func(ctx context.Context, db *infrastructure.Store, id string) error
}

// effect is what a run left in the database. Adding to the stock shows a run
// that was applied twice, and the order's lines one that was applied in part.
type effect struct {
	tenant, order bool
	lines         int
	stock         int64
}

func (op operation) writes() bool { return op.effect != effect{} }

func operations(backend string) []operation {
	ops := []operation{
		{"one statement", effect{tenant: true}, func(ctx context.Context, db *infrastructure.Store, id string) error {
			return db.Tenant.Create(ctx, &model.Tenant{ID: id})
		}},
		{"aggregate", effect{order: true, lines: linesPerOrder}, func(ctx context.Context, db *infrastructure.Store, id string) error {
			return db.Order.Create(ctx, newOrder(id))
		}},
		{"transaction", effect{tenant: true, stock: 1}, restock},
		{"long result", effect{}, listShelf},
	}
	if backend != "memory" {
		ops = append(ops, operation{"hand-written", effect{stock: 1}, restockByHand})
	}
	return ops
}

// restock swallows its errors, as careless code does: the commit must still fail.
func restock(ctx context.Context, db *infrastructure.Store, id string) error {
	return db.RWTx(ctx, func(ctx context.Context) error {
		if book, err := db.Book.Get(ctx, repository.GetBookQuery{ID: null.StringFrom(id)}); err == nil {
			book.Stock++
			_ = db.Book.Update(ctx, book)
		}
		_ = db.Tenant.Create(ctx, &model.Tenant{ID: id})
		return nil
	})
}

func restockByHand(ctx context.Context, db *infrastructure.Store, id string) (err error) {
	const update = "UPDATE books SET stock = stock + 1 WHERE id = "
	switch db.Backend() {
	case "spanner":
		statement := spanner.Statement{SQL: update + "@id", Params: map[string]any{"id": id}}
		_, err = transactable.GetSpannerExecutor(ctx, db.DB()).Update(ctx, statement)
	case "postgresql":
		_, err = transactable.GetContextExecutor(ctx, db.DB()).ExecContext(ctx, update+"$1", id)
	default:
		_, err = transactable.GetContextExecutor(ctx, db.DB()).ExecContext(ctx, update+"?", id)
	}
	return err
}

// The shelf is a result that takes several packets.
const (
	shelfID    = "shelf"
	shelfBooks = 40
)

func (s *shop) fillShelf(t *testing.T) {
	t.Helper()
	must(t, s.Tenant.Create(t.Context(), &model.Tenant{ID: shelfID}))
	books := make(model.Books, shelfBooks)
	for i := range books {
		books[i] = newBook(s.newID())
		books[i].TenantID, books[i].Description = shelfID, strings.Repeat("x", 2000)
	}
	must(t, s.Book.BatchCreate(t.Context(), books))
}

func listShelf(ctx context.Context, db *infrastructure.Store, _ string) error {
	books, err := db.Book.List(ctx, repository.ListBookQuery{TenantID: null.StringFrom(shelfID)})
	if err == nil && len(books) != shelfBooks || err != nil && len(books) > 0 {
		return fmt.Errorf("got %d of %d rows, and the error %q", len(books), shelfBooks, fmt.Sprint(err))
	}
	return err
}

// prepare returns the id for a new run.
func (s *shop) prepare(t *testing.T) string {
	t.Helper()
	id := s.newID()
	must(t, s.Book.Create(t.Context(), newBook(id)))
	return id
}

func (s *shop) effectOf(t *testing.T, id string) (e effect) {
	t.Helper()
	must(t, s.ROTx(t.Context(), func(ctx context.Context) error {
		key := null.StringFrom(id)
		tenant, tenantErr := s.Tenant.Exists(ctx, repository.GetTenantQuery{ID: key})
		order, orderErr := s.Order.Get(ctx, repository.GetOrderQuery{ID: key})
		book, bookErr := s.Book.Get(ctx, repository.GetBookQuery{ID: key})
		if err := errors.Join(tenantErr, orderErr, bookErr); err != nil {
			return err
		}
		e = effect{tenant: tenant, stock: book.Stock}
		if order != nil {
			e.order, e.lines = true, len(order.Lines)
		}
		return nil
	}))
	return e
}

// outcome is what one disturbed run returned.
type outcome struct {
	step int
	id   string
	err  error
}

// tally counts the outcomes of a sweep.
type tally struct{ succeeded, refused, unknownApplied, unknownNotApplied int }

// judge holds each outcome against what is in the database. Success means applied
// once; ErrCommitUnknown, once or not at all; any other error, not at all.
func (s *shop) judge(t *testing.T, op operation, outcomes []outcome) (total tally) {
	t.Helper()
	for _, o := range outcomes {
		got, unknown := s.effectOf(t, o.id), errors.Is(o.err, store.ErrCommitUnknown)
		switch {
		case o.err == nil && got == op.effect:
			total.succeeded++
		case unknown && op.writes() && got == op.effect:
			total.unknownApplied++
		case unknown && op.writes() && got == effect{}:
			total.unknownNotApplied++
		case o.err != nil && !unknown && got == effect{}:
			total.refused++
		default:
			t.Errorf("step %d returned %v and left %+v; the whole effect is %+v", o.step, o.err, got, op.effect)
		}
	}
	t.Logf("%d steps: %+v", len(outcomes), total)
	return total
}
