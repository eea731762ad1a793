package contract

import (
	"context"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/repository"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/pkg/nullable"
)

// createOptInts stores samples whose OptInt has ties and NULLs, and whose Bool alternates.
func (t *fixture) createOptInts(ctx context.Context) []*model.Sample {
	t.Helper()
	return createSamples(ctx, t, func(s *model.Sample, n int64) { s.OptInt, s.Bool = null.NewInt64(n, n != 0), s.ID%2 == 0 },
		2, 0, -1, 2, 0, -1, 2)
}

// createDeleted stores the author "ann", and "bob", who is her soft-deleted mentor.
func (t *fixture) createDeleted(ctx context.Context) (ann, bob *model.Author) {
	t.Helper()
	ann, bob = newAuthor("ann"), newAuthor("bob")
	ann.MentorID, bob.DeletedAt = null.StringFrom("bob"), null.TimeFrom(noon)
	create(ctx, t, t.authors, bob, ann)
	return ann, bob
}

var readRules = []rule{
	{"Get with no match gives nil, or ErrNotFound with OrFail", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.counters, newCounters(1)...)
		equal(t, "a missing row", get(ctx, t, t.counters, counterAt(2, getOptions{})), nil)
		t.Is("OrFail", errorOf(t.counters.Get(ctx, counterAt(2, getOptions{OrFail: true}))), store.ErrNotFound)
		for id, want := range map[int64]bool{1: true, 2: false} {
			found, err := t.counters.Exists(ctx, counterAt(id, getOptions{OrFail: true}))
			t.OK(err)
			equal(t, "Exists", found, want)
		}
	}},
	{"the fields of a Get are ANDed", func(ctx context.Context, t *fixture) {
		ann, bob := newAuthor("ann"), newAuthor("bob")
		ann.Licence, bob.Licence = null.Int64From(0), null.Int64From(1)
		create(ctx, t, t.authors, ann, bob)
		equal(t, "by a unique field", get(ctx, t, t.authors, repository.GetAuthorQuery{Email: bob.Email}), bob)
		equal(t, "by a unique pair", get(ctx, t, t.authors, repository.GetAuthorQuery{Country: null.StringFrom(""), Licence: ann.Licence}), ann)
		equal(t, "by fields that agree", get(ctx, t, t.authors, repository.GetAuthorQuery{ID: null.StringFrom("ann"), Email: ann.Email}), ann)
		equal(t, "by fields of two rows", get(ctx, t, t.authors, repository.GetAuthorQuery{ID: null.StringFrom("ann"), Email: bob.Email}), nil)
	}},
	{"Get must cover the key or a unique index", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.authors, newAuthor("ann"))
		t.Is("no field", errorOf(t.authors.Get(ctx, repository.GetAuthorQuery{})), store.ErrInvalid)
		t.Is("no field, in Exists", errorOf(t.authors.Exists(ctx, repository.GetAuthorQuery{})), store.ErrInvalid)
		t.Is("half an index", errorOf(t.authors.Get(ctx, repository.GetAuthorQuery{Country: null.StringFrom("")})), store.ErrInvalid)
		t.Is("half a key", errorOf(t.reviews.Get(ctx, repository.GetReviewQuery{BookID: null.Int64From(1)})), store.ErrInvalid)
	}},
	{"an empty result is never nil", func(ctx context.Context, t *fixture) {
		none := []*model.Counter{}
		equal(t, "List", list(ctx, t, t.counters, counterQuery{}), none)
		page, next, err := t.counters.ListPage(ctx, counterQuery{BaseListOptions: limit(1)})
		t.OK(err)
		equal(t, "ListPage", page, none)
		equal(t, "its cursor", next, "")
		batch, err := t.counters.BatchGet(ctx, nil)
		t.OK(err)
		equal(t, "BatchGet", batch, none)
	}},
	{"the default order is the key", func(ctx context.Context, t *fixture) {
		t.createBooks(ctx, newBook(10), newBook(-1), newBook(2))
		reviews := []*model.Review{{BookID: -1, Reader: "z"}, {BookID: 2, Reader: "B"}, {BookID: 2, Reader: "a"}, {BookID: 10, Reader: "A"}}
		create(ctx, t, t.reviews, reviews[2], reviews[3], reviews[0], reviews[1])
		t.OK(t.reviews.Update(ctx, reviews[0])) // PostgreSQL moves an updated row to the end.
		holds(ctx, t, t.reviews, reviews...)
	}},
	{"the key, ascending, breaks every tie", func(ctx context.Context, t *fixture) {
		samples := t.createOptInts(ctx)
		t.OK(t.samples.Update(ctx, samples[0]))
		t.finds(ctx, "ascending", by(sampleIs.Bool.Asc()), 1, 3, 5, 7, 2, 4, 6)
		t.finds(ctx, "descending", by(sampleIs.Bool.Desc()), 2, 4, 6, 1, 3, 5, 7)
	}},
	{"NULL sorts smallest", func(ctx context.Context, t *fixture) {
		t.createOptInts(ctx)
		t.finds(ctx, "ascending", sampleQuery{SortKey: nullable.TypeFrom(model.SampleSortKeyOptIntAsc)}, 2, 5, 3, 6, 1, 4, 7)
		t.finds(ctx, "descending", sampleQuery{SortKey: nullable.TypeFrom(model.SampleSortKeyOptIntDesc)}, 1, 4, 7, 3, 6, 2, 5)
	}},
	{"an order may mix fields and directions", func(ctx context.Context, t *fixture) {
		t.createOptInts(ctx)
		t.finds(ctx, "two fields", by(sampleIs.Bool.Desc(), sampleIs.OptInt.Asc()), 2, 6, 4, 5, 3, 1, 7)
		query := by(sampleIs.ID.Desc())
		query.SortKey = nullable.TypeFrom(model.SampleSortKeyOptIntAsc)
		t.finds(ctx, "a sort key, then OrderBy", query, 5, 2, 6, 3, 7, 4, 1)
		t.Blames("a long field", errorOf(t.samples.List(ctx, by(sampleIs.Text.Asc()))), store.ErrInvalid, "Text")
	}},
	{"a query's fields and its spec are ANDed", func(ctx context.Context, t *fixture) {
		createSamples(ctx, t, func(s *model.Sample, text string) { s.OptString = null.StringFrom(text) }, "", "a", "", "")
		t.finds(ctx, "a field that is set and empty", sampleQuery{OptString: null.StringFrom(""), Where: sampleIs.ID.Ne(3)}, 1, 4)
	}},
	{"Count ignores paging", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.counters, newCounters(5)...)
		query := counterQuery{BaseListOptions: listOptions{Page: null.Uint64From(2), Limit: null.Uint64From(3)}, Where: counterIs.ID.Gt(1)}
		equal(t, "the count", count(ctx, t, t.counters, query), 4)
	}},
	{"BatchGet answers in the order asked, each row once", func(ctx context.Context, t *fixture) {
		t.createBooks(ctx, newBook(1), newBook(2), newBook(3))
		books, err := t.books.BatchGet(ctx, []int64{3, 9, 1, 3, 2, 1})
		t.OK(err)
		equal(t, "the keys", pluck(books, func(b *model.Book) int64 { return b.ID }), []int64{3, 1, 2})

		all := []*model.Review{{BookID: 1, Reader: "a"}, {BookID: 1, Reader: "b"}, {BookID: 2, Reader: "a"}, {BookID: 2, Reader: "b"}}
		create(ctx, t, t.reviews, all...)
		reviews, err := t.reviews.BatchGet(ctx, []model.ReviewKey{{BookID: 2, Reader: "a"}, {BookID: 3, Reader: "a"}, {BookID: 1, Reader: "b"}})
		t.OK(err)
		equal(t, "by composite keys", reviews, []*model.Review{all[2], all[1]})
	}},
	{"soft-deleted rows are hidden from every read", func(ctx context.Context, t *fixture) {
		ann, _ := t.createDeleted(ctx)
		equal(t, "Get", get(ctx, t, t.authors, authorAt("bob", getOptions{})), nil)
		equal(t, "Preload", get(ctx, t, t.authors, authorAt("ann", getOptions{Preload: true})).ReadonlyReference.Mentor, nil)
		equal(t, "List", list(ctx, t, t.authors, authorQuery{}), []*model.Author{ann})
		equal(t, "Count", count(ctx, t, t.authors, authorQuery{}), 1)
		equal(t, "ListPage", walk(ctx, t, t.authors, store.Listing[model.Author]{Options: limit(1)}), []*model.Author{ann})
		equal(t, "Iterate", collect(t, t.authors.Iterate(ctx, authorQuery{})), []*model.Author{ann})
		found, err := t.authors.Exists(ctx, authorAt("bob", getOptions{}))
		t.OK(err)
		equal(t, "Exists", found, false)
		batch, err := t.authors.BatchGet(ctx, []string{"bob", "ann"})
		t.OK(err)
		equal(t, "BatchGet", batch, []*model.Author{ann})

		create(ctx, t, t.books, newBook(1))
		create(ctx, t, t.reviews, &model.Review{BookID: 1, Reader: "a", Hidden: true}, &model.Review{BookID: 1, Reader: "b"})
		equal(t, "marked by a bool", list(ctx, t, t.reviews, reviewQuery{}), []*model.Review{{BookID: 1, Reader: "b"}})
	}},
	{"IncludeDeleted shows soft-deleted rows", func(ctx context.Context, t *fixture) {
		ann, bob := t.createDeleted(ctx)
		holds(ctx, t, t.authors, ann, bob)
		equal(t, "Get", get(ctx, t, t.authors, authorAt("bob", getOptions{IncludeDeleted: true})), bob)
		equal(t, "Preload", get(ctx, t, t.authors, authorAt("ann", getOptions{Preload: true, IncludeDeleted: true})).ReadonlyReference.Mentor, bob)
		equal(t, "Count", count(ctx, t, t.authors, authorQuery{BaseListOptions: listOptions{IncludeDeleted: true}}), 2)
	}},
	{"soft-deleted rows keep their unique values and can be restored", func(ctx context.Context, t *fixture) {
		ann, bob := t.createDeleted(ctx)
		t.Is("Create with its email", t.authors.Create(ctx, &model.Author{Email: bob.Email}), store.ErrDuplicateKey)
		ann.DeletedAt, bob.DeletedAt = bob.DeletedAt, ann.DeletedAt
		t.OK(t.authors.Update(ctx, ann))
		t.OK(t.authors.Update(ctx, bob))
		equal(t, "the visible rows", list(ctx, t, t.authors, authorQuery{}), []*model.Author{bob})
	}},
}
