package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/isostore/isostore/store"
	"github.com/volatiletech/null/v8"

	"example.com/chinook/internal/domain/model"
	"example.com/chinook/internal/domain/repository"
)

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
