package contract

import (
	"context"
	"errors"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/infrastructure/mapping"
	"github.com/isostore/isostore/store/storetest/internal/tamper"
)

type missingError struct{ what string }

func (e *missingError) Error() string { return "no such " + e.what }

var notFoundRules = []rule{
	{"WithNotFound adds an entity's own error to each of its ErrNotFound", func(ctx context.Context, t *fixture) {
		noCounter, noBook := &missingError{"counter"}, &missingError{"book"}
		t = t.on(t.Tampered(tamper.Hooks{}, store.WithNotFound(mapping.Counter, noCounter), store.WithNotFound(mapping.Book, noBook)))
		orFail := getOptions{OrFail: true}
		for _, c := range []struct {
			what string
			want *missingError
			call func(context.Context, stores) error
		}{
			{"Get", noCounter, func(ctx context.Context, s stores) error { return errorOf(s.counters.Get(ctx, counterAt(1, orFail))) }},
			{"Update", noCounter, func(ctx context.Context, s stores) error { return s.counters.Update(ctx, &model.Counter{ID: 1}) }},
			{"BatchUpdate", noCounter, func(ctx context.Context, s stores) error {
				return s.counters.BatchUpdate(ctx, []*model.Counter{{ID: 1}})
			}},
			{"Delete", noCounter, func(ctx context.Context, s stores) error { return s.counters.Delete(ctx, 1) }},
			{"Get of an aggregate", noBook, func(ctx context.Context, s stores) error { return errorOf(s.books.Get(ctx, bookAt(1, orFail))) }},
			{"Update of an aggregate", noBook, func(ctx context.Context, s stores) error { return s.books.Update(ctx, newBook(1)) }},
			{"Delete of an aggregate", noBook, func(ctx context.Context, s stores) error { return s.books.Delete(ctx, 1) }},
			{"Delete of another entity", nil, func(ctx context.Context, s stores) error { return s.notes.Delete(ctx, 1) }},
		} {
			for where, err := range map[string]error{
				" by itself":   c.call(ctx, t.stores),
				" in an RWTx":  t.db.RWTx(ctx, func(ctx context.Context) error { return c.call(ctx, t.stores) }),
				" bound to it": t.db.RWTx(ctx, func(inTx context.Context) error { return c.call(ctx, storesOn(t.db.Bind(inTx))) }),
			} {
				t.Is(c.what+where, err, store.ErrNotFound)
				got, _ := errors.AsType[*missingError](err)
				t.True(c.what+where+" has its entity's own error, and no other", got == c.want)
			}
		}
		t.Is("Get in an ROTx", t.db.ROTx(ctx, func(ctx context.Context) error { return errorOf(t.counters.Get(ctx, counterAt(1, orFail))) }), noCounter)
	}},
	{"WithNotFound changes no other result", func(ctx context.Context, t *fixture) {
		t = t.on(t.Tampered(tamper.Hooks{}, store.WithNotFound(mapping.Counter, errOwn)))
		t.True("Get without OrFail gives nil", get(ctx, t, t.counters, counterAt(1, getOptions{})) == nil)
		t.OK(t.db.RWTx(ctx, func(ctx context.Context) error {
			if err := t.counters.Delete(ctx, 1); !errors.Is(err, errOwn) {
				return err
			}
			return t.insert(ctx, 1) // The transaction goes on.
		}))
		err := t.insert(ctx, 1)
		t.Is("a duplicate", err, store.ErrDuplicateKey)
		t.True("a duplicate is not the own error", !errors.Is(err, errOwn))
	}},
}
