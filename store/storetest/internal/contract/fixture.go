package contract

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/google/uuid"
	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/repository"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/infrastructure/mapping"
	"github.com/isostore/isostore/store/storetest/internal/harness"
)

type (
	authorQuery  = repository.ListAuthorQuery
	bookQuery    = repository.ListBookQuery
	counterQuery = repository.ListCounterQuery
	reviewQuery  = repository.ListReviewQuery
	sampleQuery  = repository.ListSampleQuery
	getOptions   = store.BaseGetOptions
	listOptions  = store.BaseListOptions
)

var (
	authorIs  = repository.AuthorWhere
	bookIs    = repository.BookWhere
	counterIs = repository.CounterWhere
	sampleIs  = repository.SampleWhere

	errOwn = errors.New("the caller's own error")
	noon   = time.Date(2024, 6, 1, 12, 0, 0, 0, time.UTC)
)

// fixture is a case in progress. A transaction's function may run more than once,
// so cases note what it saw, and assert after it has ended.
type fixture struct {
	*harness.T
	stores
}

// stores holds the fixtures' repositories in one store.
type stores struct {
	db       *store.DB
	accounts store.BaseRepository[model.Account, string]
	authors  store.BaseRepository[model.Author, string]
	books    store.BaseRepository[model.Book, int64]
	counters store.BaseRepository[model.Counter, int64]
	folders  store.BaseRepository[model.Folder, uuid.UUID]
	notes    store.BaseRepository[model.Note, int64]
	reviews  store.BaseRepository[model.Review, model.ReviewKey]
	samples  store.BaseRepository[model.Sample, int64]
}

func storesOn(db *store.DB) stores {
	return stores{
		db:       db,
		accounts: store.NewBaseRepository(db, mapping.Account),
		authors:  store.NewBaseRepository(db, mapping.Author),
		books:    store.NewBaseRepository(db, mapping.Book),
		counters: store.NewBaseRepository(db, mapping.Counter),
		folders:  store.NewBaseRepository(db, mapping.Folder),
		notes:    store.NewBaseRepository(db, mapping.Note),
		reviews:  store.NewBaseRepository(db, mapping.Review),
		samples:  store.NewBaseRepository(db, mapping.Sample),
	}
}

// on returns the same case, at work in another store.
func (t *fixture) on(db *store.DB) *fixture { return &fixture{t.T, storesOn(db)} }

func create[M, K any](ctx context.Context, t *fixture, repo store.BaseRepository[M, K], models ...*M) {
	t.Helper()
	t.OK(repo.BatchCreate(ctx, models))
}

func get[M, K any](ctx context.Context, t *fixture, repo store.BaseRepository[M, K], query store.GetQuery[M]) *M {
	t.Helper()
	m, err := repo.Get(ctx, query)
	t.OK(err)
	return m
}

func list[M, K any](ctx context.Context, t *fixture, repo store.BaseRepository[M, K], query store.ListQuery[M]) []*M {
	t.Helper()
	models, err := repo.List(ctx, query)
	t.OK(err)
	return models
}

func count[M, K any](ctx context.Context, t *fixture, repo store.BaseRepository[M, K], query store.ListQuery[M]) uint64 {
	t.Helper()
	n, err := repo.Count(ctx, query)
	t.OK(err)
	return n
}

// holds fails the case unless the repository has just the given models, soft-deleted or not.
func holds[M, K any](ctx context.Context, t *fixture, repo store.BaseRepository[M, K], want ...*M) {
	t.Helper()
	got := list(ctx, t, repo, store.Listing[M]{Options: listOptions{IncludeDeleted: true}})
	equal(t, "the stored rows", got, append([]*M{}, want...))
}

func equal[V any](t *fixture, what string, got, want V) {
	t.Helper()
	harness.Equal(t.T, what, got, want)
}

// errorOf drops the result of a call that should have failed.
func errorOf[V any](_ V, err error) error { return err }

// changed checks the results of an UpdateWhere or a DeleteWhere.
func (t *fixture) changed(want uint64) func(uint64, error) {
	return func(got uint64, err error) {
		t.Helper()
		t.OK(err)
		equal(t, "the rows matched", got, want)
	}
}

func pluck[M, V any](models []M, field func(M) V) []V {
	values := make([]V, len(models))
	for i, m := range models {
		values[i] = field(m)
	}
	return values
}

func sampleID(s *model.Sample) int64   { return s.ID }
func counterID(c *model.Counter) int64 { return c.ID }

// createSamples stores a sample for each value, with the keys 1, 2, 3 and so on.
func createSamples[V any](ctx context.Context, t *fixture, set func(*model.Sample, V), values ...V) []*model.Sample {
	t.Helper()
	samples := make([]*model.Sample, len(values))
	for i, v := range values {
		samples[i] = &model.Sample{ID: int64(i + 1)}
		set(samples[i], v)
	}
	create(ctx, t, t.samples, samples...)
	return samples
}

// finds fails the case unless the query gives the samples with these keys, in this order.
func (t *fixture) finds(ctx context.Context, what string, query sampleQuery, want ...int64) {
	t.Helper()
	equal(t, what, pluck(list(ctx, t, t.samples, query), sampleID), append([]int64{}, want...))
}

func (t *fixture) matches(ctx context.Context, what string, spec store.Spec[model.Sample], want ...int64) {
	t.Helper()
	t.finds(ctx, what, sampleQuery{Where: spec}, want...)
}

func by(order ...store.Order[model.Sample]) sampleQuery { return sampleQuery{OrderBy: order} }

func limit(n uint64) listOptions { return listOptions{Limit: null.Uint64From(n)} }

// newCounters returns counters at zero with the keys 1 to n.
func newCounters(n int) []*model.Counter {
	counters := make([]*model.Counter, n)
	for i := range counters {
		counters[i] = &model.Counter{ID: int64(i + 1)}
	}
	return counters
}

func counterAt(id int64, options getOptions) repository.GetCounterQuery {
	return repository.GetCounterQuery{BaseGetOptions: options, ID: null.Int64From(id)}
}

func authorAt(id string, options getOptions) repository.GetAuthorQuery {
	return repository.GetAuthorQuery{BaseGetOptions: options, ID: null.StringFrom(id)}
}

func bookAt(id int64, options getOptions) repository.GetBookQuery {
	return repository.GetBookQuery{BaseGetOptions: options, ID: null.Int64From(id)}
}

// newAuthor returns an author whose unique email is made from the key.
func newAuthor(id string) *model.Author {
	return &model.Author{ID: id, Email: null.StringFrom(id + "@example.com")}
}

// newBook returns a book by the author "ann".
func newBook(id int64, chapters ...string) *model.Book {
	book := &model.Book{ID: id, AuthorID: "ann"}
	for _, title := range chapters {
		book.Chapters = append(book.Chapters, model.Chapter{Title: title})
	}
	return book
}

// createBooks stores the author "ann", and books by her.
func (t *fixture) createBooks(ctx context.Context, books ...*model.Book) {
	t.Helper()
	create(ctx, t, t.authors, newAuthor("ann"))
	create(ctx, t, t.books, books...)
}

// add reads a counter and then writes it, as an application would.
func (s stores) add(ctx context.Context, id, delta int64, options getOptions) error {
	options.OrFail = true
	counter, err := s.counters.Get(ctx, counterAt(id, options))
	if err != nil {
		return err
	}
	counter.N += delta
	return s.counters.Update(ctx, counter)
}

// together runs fn on n goroutines that start at once, and returns their errors.
func together(n int, fn func(worker int) error) []error {
	errs, start := make([]error, n), make(chan struct{})
	var workers sync.WaitGroup
	for worker := range n {
		workers.Go(func() {
			<-start
			errs[worker] = fn(worker)
		})
	}
	close(start)
	workers.Wait()
	return errs
}

// repeat calls fn n times, or until it fails.
func repeat(n int, fn func(round int) error) error {
	for round := range n {
		if err := fn(round); err != nil {
			return err
		}
	}
	return nil
}
