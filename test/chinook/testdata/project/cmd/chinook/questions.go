package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/isostore/isostore/store"
	"github.com/shopspring/decimal"
	"github.com/volatiletech/null/v8"

	"example.com/chinook/internal/domain/model"
	"example.com/chinook/internal/domain/repository"
	"example.com/chinook/internal/pkg/nullable"
)

var track = repository.TrackWhere

func ask(ctx context.Context, s repository.Stores) (map[string]any, error) {
	answers := map[string]any{}
	var errs []error
	note := func(question string, answer any, err error) {
		answers[question], errs = answer, append(errs, err)
	}

	var sum decimal.Decimal
	for invoice, err := range s.Invoice.Iterate(ctx, repository.ListInvoiceQuery{}) {
		if err != nil {
			return nil, err
		}
		sum = sum.Add(invoice.Total)
	}
	note("sum of invoice totals", sum, nil)

	for question, where := range map[string]store.Spec[model.Track]{
		"tracks":                    {},
		"names with love":           track.Name.Contains("love"),
		"names with Love":           track.Name.Contains("Love"),
		"names with a percent sign": track.Name.Contains("%"),
		"names with a backslash":    track.Name.Contains(`\`),
		"empty composers":           track.Composer.Eq(""),
	} {
		count, err := s.Track.Count(ctx, repository.ListTrackQuery{Where: where})
		note(question, count, err)
	}
	count, err := s.Employee.Count(ctx, repository.ListEmployeeQuery{Where: repository.EmployeeWhere.ReportsTo.IsNull()})
	note("employees who report to nobody", count, err)

	for question, offset := range map[string]uint64{"first by name": 0, "last by name": answers["tracks"].(uint64) - 3} {
		tracks, err := s.Track.List(ctx, repository.ListTrackQuery{
			BaseListOptions: repository.BaseListOptions{Limit: null.Uint64From(3), Offset: null.Uint64From(offset)},
			SortKey:         nullable.TypeFrom(model.TrackSortKeyNameAsc),
		})
		note(question, keys(tracks), err)
	}

	artists, err := s.Artist.List(ctx, repository.ListArtistQuery{BaseListOptions: repository.BaseListOptions{Preload: true}})
	albums := 0
	for _, artist := range artists {
		albums += len(artist.ReadonlyReference.Albums)
	}
	note("albums preloaded with their artists", albums, err)
	return answers, errors.Join(errs...)
}

func keys(tracks model.Tracks) (ids []int64) {
	for _, t := range tracks {
		ids = append(ids, t.TrackID)
	}
	return ids
}

type page struct {
	Tracks []int64
	Next   string
}

// walk pages through the tracks in three orders, and holds each against a sort of the file's.
func walk(ctx context.Context, repo repository.Track, file model.Tracks) (map[string][]page, error) {
	pages := map[string][]page{}
	for name, order := range map[string]struct {
		terms   []store.Order[model.Track]
		compare func(a, b *model.Track) int
	}{
		"name descending": {
			[]store.Order[model.Track]{track.Name.Desc()},
			func(a, b *model.Track) int { return cmp.Compare(b.Name, a.Name) },
		},
		"composer, then longest": {
			[]store.Order[model.Track]{track.Composer.Asc(), track.Milliseconds.Desc()},
			func(a, b *model.Track) int {
				return cmp.Or(cmp.Compare(a.Composer.String, b.Composer.String), cmp.Compare(b.Milliseconds, a.Milliseconds))
			},
		},
		"dearest, then genre": {
			[]store.Order[model.Track]{track.UnitPrice.Desc(), track.GenreID.Asc()},
			func(a, b *model.Track) int {
				return cmp.Or(b.UnitPrice.Cmp(a.UnitPrice), cmp.Compare(a.GenreID.Int64, b.GenreID.Int64))
			},
		},
	} {
		var walked []int64
		query := repository.ListTrackQuery{BaseListOptions: repository.BaseListOptions{Limit: null.Uint64From(400)}, OrderBy: order.terms}
		for more := true; more && len(walked) <= len(file); more = query.After != "" {
			tracks, next, err := repo.ListPage(ctx, query)
			if err != nil {
				return nil, err
			}
			pages[name] = append(pages[name], page{keys(tracks), next})
			walked, query.After = append(walked, keys(tracks)...), next
		}
		if !slices.Equal(walked, keys(slices.SortedStableFunc(slices.Values(file), order.compare))) {
			return nil, fmt.Errorf("the pages by %s do not hold each track once, in order", name)
		}
	}
	return pages, nil
}
