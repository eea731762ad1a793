package contract

import (
	"fmt"
	"slices"
	"strconv"
	"testing"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/memory"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/harness"
)

// authorsInMemory stores the authors 1 to n. Those from 2 on have a mentor.
func authorsInMemory(tb testing.TB, n int, mentor func(i int) int) store.BaseRepository[model.Author, string] {
	tb.Helper()
	repo := storesOn(harness.Open(tb, "memory:", memory.Engine{}, Schema()).DB).authors
	authors := series(n, func(i int) *model.Author {
		return &model.Author{ID: strconv.Itoa(i), Name: "a", MentorID: null.NewString(strconv.Itoa(mentor(i)), i > 1)}
	})
	for batch := range slices.Chunk(authors, store.MaxRows) {
		if err := repo.BatchCreate(tb.Context(), batch); err != nil {
			tb.Fatal(err)
		}
	}
	return repo
}

// The store splits the keys, so one engine shows it, and the others would take long over so many rows.
func TestDeleteWhereTakesRowsThatReferToEachOtherAcrossStatements(t *testing.T) {
	const n = store.MaxRows + 1
	authors := authorsInMemory(t, n, func(int) int { return 1 })
	deleted, err := authors.DeleteWhere(t.Context(), authorRel.Mentor.Has(anyAuthor).Or(authorIs.ID.Eq("1")))
	if deleted != n || err != nil {
		t.Errorf("deleted %d of %d rows: %v", deleted, n, err)
	}
}

// The time for each row should be much the same at both sizes.
func BenchmarkRelationsInMemory(b *testing.B) {
	for _, n := range []int{2_000, 32_000} {
		authors := authorsInMemory(b, n, func(i int) int { return i / 2 })
		for _, c := range []struct {
			name  string
			query authorQuery
		}{
			{"Has", authorQuery{Where: thereAndBack(store.MaxRelationDepth, authorIs.Name.Eq("a"))}},
			{"By", authorQuery{OrderBy: ordered(authorRel.Mentor.By(authorIs.ID.Desc()))}},
			{"Count", authorQuery{OrderBy: ordered(authorRel.Mentees.Count().Desc())}},
			{"Load", authorQuery{With: loading(authorRel.Mentees.Load(authorQuery{BaseListOptions: limit(1)}))}},
		} {
			b.Run(fmt.Sprintf("%s/%d", c.name, n), func(b *testing.B) {
				for b.Loop() {
					if _, err := authors.List(b.Context(), c.query); err != nil {
						b.Fatal(err)
					}
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*n), "ns/row")
			})
		}
	}
}
