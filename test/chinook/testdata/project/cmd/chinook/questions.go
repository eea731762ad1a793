package main

import (
	"context"
	"fmt"
	"log"
	"slices"
	"time"

	"github.com/isostore/isostore/store"
	"github.com/volatiletech/null/v8"

	"example.com/chinook/internal/domain/model"
	"example.com/chinook/internal/domain/repository"
	"example.com/chinook/internal/pkg/nullable"
)

var (
	track, trackRel = repository.TrackWhere, repository.TrackRel
	invoice, line   = repository.InvoiceWhere, repository.InvoiceLineWhere
	artistRel       = repository.ArtistRel

	three = null.Uint64From(3)
)

// question makes one call, and only puts its result into shape.
type question func(context.Context, repository.Stores) (any, error)

var questions = map[string]question{
	"tracks":                    countTracks(store.Spec[model.Track]{}),
	"names with love":           countTracks(track.Name.Contains("love")),
	"names with Love":           countTracks(track.Name.Contains("Love")),
	"names with love, any case": countTracks(track.Name.ContainsFold("love")),
	"names with a percent sign": countTracks(track.Name.Contains("%")),
	"names with a backslash":    countTracks(track.Name.Contains(`\`)),
	"empty composers":           countTracks(track.Composer.Eq("")),
	"tracks never sold":         countTracks(trackRel.Sales.Has(store.Spec[model.InvoiceLine]{}).Not()),

	"artists with no album":     countArtists(artistRel.Albums.Has(store.Spec[model.Album]{}).Not()),
	"artists with a Jazz track": countArtists(artistRel.Albums.Has(repository.AlbumRel.Tracks.Has(inGenre("Jazz")))),

	"sum of invoice totals":     measureInvoices(invoice.Total.Sum()),
	"average of invoice totals": measureInvoices(invoice.Total.Avg()),

	"first by name":                       firstByName,
	"last by name":                        lastByName,
	"employees who report to nobody":      topEmployees,
	"playlists with a Classical track":    classicalPlaylists,
	"revenue of the top genres":           topGenres,
	"invoice totals by year":              totalsByYear,
	"artists with the most albums":        topArtists,
	"albums preloaded with their artists": preloadedAlbums,
	"tracks loaded, two for each album":   loadedTracks,
}

func ask(ctx context.Context, s repository.Stores) (map[string]any, error) {
	answers := map[string]any{}
	for name, answer := range questions {
		var err error
		started := time.Now()
		if answers[name], err = answer(ctx, s); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		if took := time.Since(started); took > time.Second {
			log.Printf("%s took %v", name, took)
		}
	}
	return answers, nil
}

func countTracks(where store.Spec[model.Track]) question {
	return func(ctx context.Context, s repository.Stores) (any, error) {
		return s.Track.Count(ctx, repository.ListTrackQuery{Where: where})
	}
}

func countArtists(where store.Spec[model.Artist]) question {
	return func(ctx context.Context, s repository.Stores) (any, error) {
		return s.Artist.Count(ctx, repository.ListArtistQuery{Where: where})
	}
}

func inGenre(name string) store.Spec[model.Track] {
	return trackRel.Genre.Has(repository.GenreWhere.Name.Eq(name))
}

func measureInvoices[T any](measure store.Measure[model.Invoice, T]) question {
	return func(ctx context.Context, s repository.Stores) (any, error) {
		rows, err := s.Invoice.Select(ctx, repository.SelectInvoiceQuery{Terms: []store.Term[model.Invoice]{measure}})
		if err != nil {
			return nil, err
		}
		answer, _ := measure.Of(rows[0])
		return answer, nil
	}
}

func firstByName(ctx context.Context, s repository.Stores) (any, error) {
	tracks, err := s.Track.List(ctx, repository.ListTrackQuery{
		BaseListOptions: repository.BaseListOptions{Limit: three},
		SortKey:         nullable.TypeFrom(model.TrackSortKeyNameAsc),
	})
	return keys(tracks), err
}

func lastByName(ctx context.Context, s repository.Stores) (any, error) {
	tracks, err := s.Track.List(ctx, repository.ListTrackQuery{
		BaseListOptions: repository.BaseListOptions{Limit: three},
		OrderBy:         []store.Order[model.Track]{track.Name.Desc(), track.TrackID.Desc()},
	})
	slices.Reverse(tracks)
	return keys(tracks), err
}

func topEmployees(ctx context.Context, s repository.Stores) (any, error) {
	return s.Employee.Count(ctx, repository.ListEmployeeQuery{Where: repository.EmployeeWhere.ReportsTo.IsNull()})
}

func classicalPlaylists(ctx context.Context, s repository.Stores) (any, error) {
	return s.Playlist.Count(ctx, repository.ListPlaylistQuery{Where: repository.PlaylistRel.Tracks.Has(inGenre("Classical"))})
}

func topGenres(ctx context.Context, s repository.Stores) (any, error) {
	genre := store.Via(repository.InvoiceLineRel.Track, store.Via(trackRel.Genre, repository.GenreWhere.Name))
	revenue := line.UnitPrice.TimesInt(line.Quantity).Sum()
	rows, err := s.InvoiceLine.Select(ctx, repository.SelectInvoiceLineQuery{
		Terms:   []store.Term[model.InvoiceLine]{genre, revenue},
		OrderBy: []store.Order[model.InvoiceLine]{revenue.Desc()},
		Limit:   three,
	})
	return pairs(rows, genre.Of, revenue.Of), err
}

func totalsByYear(ctx context.Context, s repository.Stores) (any, error) {
	year, total := store.Year(invoice.InvoiceDate), invoice.Total.Sum()
	rows, err := s.Invoice.Select(ctx, repository.SelectInvoiceQuery{Terms: []store.Term[model.Invoice]{year, total}})
	return pairs(rows, year.Of, total.Of), err
}

func topArtists(ctx context.Context, s repository.Stores) (any, error) {
	artist, albums := repository.AlbumWhere.ArtistID, store.Count[model.Album]()
	rows, err := s.Album.Select(ctx, repository.SelectAlbumQuery{
		Terms:   []store.Term[model.Album]{artist, albums},
		OrderBy: []store.Order[model.Album]{albums.Desc()},
		Limit:   three,
	})
	return pairs(rows, artist.Of, albums.Of), err
}

func preloadedAlbums(ctx context.Context, s repository.Stores) (any, error) {
	artists, err := s.Artist.List(ctx, repository.ListArtistQuery{BaseListOptions: repository.BaseListOptions{Preload: true}})
	albums := 0
	for _, artist := range artists {
		albums += len(artist.ReadonlyReference.Albums)
	}
	return albums, err
}

func loadedTracks(ctx context.Context, s repository.Stores) (any, error) {
	two := repository.ListTrackQuery{BaseListOptions: repository.BaseListOptions{Limit: null.Uint64From(2)}}
	albums, err := s.Album.List(ctx, repository.ListAlbumQuery{With: []store.Load[model.Album]{repository.AlbumRel.Tracks.Load(two)}})
	tracks := 0
	for _, album := range albums {
		tracks += len(album.ReadonlyReference.Tracks)
	}
	return tracks, err
}

func pairs[M, A, B any](rows []store.Row[M], first func(store.Row[M]) (A, bool), second func(store.Row[M]) (B, bool)) (both [][2]any) {
	for _, row := range rows {
		a, _ := first(row)
		b, _ := second(row)
		both = append(both, [2]any{a, b})
	}
	return both
}

func keys(tracks model.Tracks) (ids []int64) {
	for _, t := range tracks {
		ids = append(ids, t.TrackID)
	}
	return ids
}
