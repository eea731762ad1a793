package contract

import (
	"context"
	"errors"
	"time"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/repository"
	"github.com/isostore/isostore/store/storetest/internal/tamper"
	"github.com/isostore/isostore/store/value"
)

// selectSum returns the sum of the counters.
func (s stores) selectSum(ctx context.Context) (int64, error) {
	sum := counterIs.N.Sum()
	rows, err := s.counters.Select(ctx, repository.SelectCounterQuery{Terms: termsOf[model.Counter](sum)})
	if err != nil {
		return 0, err
	}
	total, _ := sum.Of(rows[0])
	return total, nil
}

var selectCallRules = []rule{
	{"a Select is one statement, which gives only the rows of its result", func(ctx context.Context, t *fixture) {
		var statements, rows int
		t = t.on(t.Tampered(tamper.Hooks{Select: func(ctx context.Context, s driver.Session, query driver.Query, yield func(value.Row)) error {
			statements++
			return s.Select(ctx, query, func(row value.Row) {
				rows++
				yield(row)
			})
		}}))
		t.createShelf(ctx)
		statements, rows = 0, 0
		name, chapters := store.Via(bookRel.Author, authorIs.Name), store.Count[model.Book]()
		selects(ctx, t, t.books, "groups", bookSelect{
			From: bookRel.Chapters, Terms: termsOf[model.Book](bookIs.Title, name, chapters),
			Where: bookIs.ID.Lt(4), Having: chapters.Gt(0), OrderBy: orderOf(chapters.Desc()), Limit: null.Uint64From(1),
		}, "W, Ann, 3")
		selects(ctx, t, t.books, "a projection", bookSelect{Terms: termsOf[model.Book](name), Offset: null.Uint64From(2), Limit: null.Uint64From(1)}, "Bo")
		equal(t, "the statements and their rows", []int{statements, rows}, []int{2, 2})
	}},
	{"a Select sees the writes of its transaction, and the snapshot of an ROTx", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.counters, &model.Counter{ID: 1, N: 1})
		var own, before, after int64
		t.Is("the rollback", t.db.RWTx(ctx, func(ctx context.Context) (err error) {
			if err := t.counters.Create(ctx, &model.Counter{ID: 2, N: 10}); err != nil {
				return err
			}
			if own, err = t.selectSum(ctx); err != nil {
				return err
			}
			return errOwn
		}), errOwn)
		t.OK(t.db.ROTx(ctx, func(snapshot context.Context) (err error) {
			if before, err = t.selectSum(snapshot); err != nil {
				return err
			}
			if err := t.counters.Save(ctx, &model.Counter{ID: 3, N: 100}); err != nil {
				return err
			}
			after, err = t.selectSum(snapshot)
			return err
		}))
		equal(t, "the totals", []int64{own, before, after}, []int64{11, 1, 1})
	}},
	{"racing transactions keep a limit that each checks with a sum", func(ctx context.Context, t *fixture) {
		const most = 2
		t.OK(errors.Join(together(most+1, func(worker int) error {
			return t.db.RWTx(ctx, func(ctx context.Context) error {
				if total, err := t.selectSum(ctx); err != nil || total >= most {
					return err
				}
				time.Sleep(20 * time.Millisecond) // The others read meanwhile, if they can.
				return t.counters.Create(ctx, &model.Counter{ID: int64(worker + 1), N: 1})
			})
		})...))
		total, err := t.selectSum(ctx)
		t.OK(err)
		equal(t, "the total", total, most)
	}},
}
