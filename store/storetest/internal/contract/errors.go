package contract

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"strings"

	"github.com/google/uuid"
	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/repository"
	"github.com/isostore/isostore/store/storetest/internal/tamper"
	"github.com/isostore/isostore/store/value"
)

var errorRules = []rule{
	{"an error gives the entity, the operation and the fields", func(ctx context.Context, t *fixture) {
		licence := null.Int64From(1)
		create(ctx, t, t.authors, &model.Author{ID: "ann", Country: "NZ", Licence: licence})
		err := t.authors.Create(ctx, &model.Author{ID: "bob", Country: "NZ", Licence: licence})
		t.Blames("a duplicate pair", err, store.ErrDuplicateKey, "Country", "Licence")
		if described, ok := errors.AsType[*store.Error](err); ok {
			equal(t, "the entity and the operation", []string{described.Entity, described.Op}, []string{"Author", "Create"})
		}
		create(ctx, t, t.books, newBook(1))
		create(ctx, t, t.reviews, &model.Review{BookID: 1, Reader: "a"})
		t.Blames("a duplicate key", t.reviews.Create(ctx, &model.Review{BookID: 1, Reader: "a"}), store.ErrDuplicateKey, "BookID", "Reader")
	}},
	{"a duplicate key is reported before any other clash", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.authors, newAuthor("ann"))
		t.Blames("the same row again", t.authors.Create(ctx, newAuthor("ann")), store.ErrDuplicateKey, "ID")
		stray := &model.Author{ID: "ann", MentorID: null.StringFrom("nobody")}
		t.Blames("its key with a dangling reference", t.authors.Create(ctx, stray), store.ErrDuplicateKey, "ID")
	}},
	{"an error unwraps to the driver's", func(ctx context.Context, t *fixture) {
		var raw error
		t = t.on(t.Tampered(tamper.Hooks{Insert: func(ctx context.Context, s driver.Session, table *driver.Table, rows []value.Row) error {
			raw = s.Insert(ctx, table, rows)
			return raw
		}}))
		t.OK(t.insert(ctx, 1))
		err := t.insert(ctx, 1)
		t.Is("a duplicate", err, store.ErrDuplicateKey)
		t.Is("the same error", err, raw)
	}},
	{"an empty or malformed key is ErrInvalidID", func(ctx context.Context, t *fixture) {
		for _, id := range []string{"", "a\x00", "\xff", strings.Repeat("x", 65)} {
			for what, err := range map[string]error{
				"Get":      errorOf(t.authors.Get(ctx, authorAt(id, getOptions{}))),
				"BatchGet": errorOf(t.authors.BatchGet(ctx, []string{"ann", id})),
				"Create":   t.reviews.Create(ctx, &model.Review{BookID: 1, Reader: id}),
				"Update":   t.authors.Update(ctx, &model.Author{ID: id}),
				"Delete":   t.authors.Delete(ctx, id),
			} {
				t.Is(fmt.Sprintf("%s with %.8q", what, id), err, store.ErrInvalidID)
				t.Is(fmt.Sprintf("%s with %.8q", what, id), err, store.ErrInvalid)
			}
		}
		t.Is("the nil UUID", t.folders.Delete(ctx, uuid.Nil), store.ErrInvalidID)
	}},
	{"the context's errors match, and nothing is written", func(ctx context.Context, t *fixture) {
		canceled, cancel := context.WithCancel(ctx)
		t.Is("a transaction canceled before its commit", t.db.RWTx(canceled, func(ctx context.Context) error {
			defer cancel()
			return t.insert(ctx, 1)
		}), context.Canceled)
		expired, cancel := context.WithDeadline(ctx, noon)
		defer cancel()
		for _, ended := range []context.Context{canceled, expired} {
			t.Is("a write", t.insert(ended, 1), ended.Err())
			t.Is("a read", errorOf(t.counters.List(ended, counterQuery{})), ended.Err())
			t.Is("an ROTx", t.db.ROTx(ended, func(context.Context) error { return nil }), ended.Err())
		}
		holds(ctx, t, t.counters)
	}},
	{"messages and logs hold no row values", func(ctx context.Context, t *fixture) {
		const secret = "s3cret"
		var log strings.Builder
		logger := slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
		t = t.on(t.Tampered(tamper.Hooks{}, store.WithLogger(logger), store.WithSlowThreshold(0)))
		create(ctx, t, t.authors, newAuthor(secret))
		create(ctx, t, t.books, &model.Book{AuthorID: secret})
		for what, err := range map[string]error{
			"a duplicate key":       t.authors.Create(ctx, &model.Author{ID: secret}),
			"a duplicate email":     t.authors.Create(ctx, &model.Author{Email: newAuthor(secret).Email}),
			"a dangling reference":  t.books.Create(ctx, &model.Book{AuthorID: secret + "?"}),
			"a refused delete":      t.authors.Delete(ctx, secret),
			"a missing row":         t.authors.Delete(ctx, secret+"?"),
			"a long value":          t.authors.Create(ctx, &model.Author{Country: secret}),
			"an invalid value":      t.samples.Create(ctx, &model.Sample{Color: secret}),
			"invalid JSON":          t.samples.Create(ctx, &model.Sample{Raw: json.RawMessage(secret)}),
			"a long operand":        errorOf(t.authors.List(ctx, authorQuery{Where: authorIs.Country.Eq(secret)})),
			"a bad related operand": errorOf(t.books.Count(ctx, bookQuery{Where: repository.BookRel.Author.Has(authorIs.Name.In(secret + "\x00"))})),
			"a refused UpdateWhere": errorOf(t.books.UpdateWhere(ctx, bookIs.AuthorID.Eq(secret), bookIs.AuthorID.Set(secret+"?"))),
			"a refused DeleteWhere": errorOf(t.authors.DeleteWhere(ctx, authorIs.ID.HasPrefix(secret).Or(authorIs.Name.ContainsFold(secret)))),
		} {
			if err == nil || strings.Contains(fmt.Sprintf("%+v", err), secret) {
				t.Errorf("%s gave %v, want an error that does not quote the value", what, err)
			}
		}
		t.True("the log holds the calls", strings.Contains(log.String(), "db.collection.name=authors"))
		if backends.Named(t.db.Backend()).Stored {
			t.True("the log holds the statements", strings.Contains(log.String(), "db.query.text="))
		}
		t.True("the log holds no value", !strings.Contains(log.String(), secret))
	}},
	{"values reach SQL only as parameters", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.authors, newAuthor("ann"))
		for _, text := range []string{`' OR '1'='1`, `\' OR 1=1 -- `, `"; DELETE FROM authors; --`, "? $1 @p1 :a", "\\\t\\N\n\\."} {
			author := &model.Author{ID: text, Name: text}
			create(ctx, t, t.authors, author)
			equal(t, "the rows named "+text, list(ctx, t, t.authors, authorQuery{Where: authorIs.Name.In(text, "x")}), []*model.Author{author})
			t.changed(1)(t.authors.DeleteWhere(ctx, authorIs.Name.Contains(text)))
		}
		holds(ctx, t, t.authors, newAuthor("ann"))
	}},
}
