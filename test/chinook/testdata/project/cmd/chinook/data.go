package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"slices"

	gocmp "github.com/google/go-cmp/cmp"

	"example.com/chinook/internal/domain/model"
	"example.com/chinook/internal/domain/repository"
)

type data struct {
	Genre         model.Genres
	MediaType     model.MediaTypes
	Artist        model.Artists
	Album         model.Albums
	Track         model.Tracks
	Employee      model.Employees
	Customer      model.Customers
	Invoice       model.Invoices
	InvoiceLine   model.InvoiceLines
	Playlist      model.Playlists
	PlaylistTrack model.PlaylistTracks
}

// The file's dates have no zone, and are read as UTC.
var date = regexp.MustCompile(`(Date": *"[-\d]+T[:\d]+)"`)

// readData returns each table in the order of its key.
func readData(path string) (*data, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	text = date.ReplaceAll(bytes.TrimPrefix(text, []byte("\uFEFF")), []byte(`${1}Z"`))
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields() // so that no column is left out of the test
	var d data
	if err := decoder.Decode(&d); err != nil {
		return nil, err
	}
	slices.SortFunc(d.PlaylistTrack, func(a, b *model.PlaylistTrack) int {
		return cmp.Or(cmp.Compare(a.PlaylistID, b.PlaylistID), cmp.Compare(a.TrackID, b.TrackID))
	})
	return &d, nil
}

type table struct {
	load    func(context.Context) error
	compare func(context.Context) (equal int, err error)
}

// tables lists each table after those that it refers to.
func (d *data) tables(s repository.Stores) []table {
	return []table{
		tableOf(d.Genre, s.Genre),
		tableOf(d.MediaType, s.MediaType),
		tableOf(d.Artist, s.Artist),
		tableOf(d.Album, s.Album),
		tableOf(d.Track, s.Track),
		tableOf(d.Employee, s.Employee),
		tableOf(d.Customer, s.Customer),
		tableOf(d.Invoice, s.Invoice),
		tableOf(d.InvoiceLine, s.InvoiceLine),
		tableOf(d.Playlist, s.Playlist),
		tableOf(d.PlaylistTrack, s.PlaylistTrack),
	}
}

func tableOf[Rows ~[]*M, M, Query any](rows Rows, repo interface {
	BatchCreate(context.Context, Rows) error
	List(context.Context, Query) (Rows, error)
},
) table {
	return table{
		load: func(ctx context.Context) error { return repo.BatchCreate(ctx, rows) },
		compare: func(ctx context.Context) (int, error) {
			var everything Query
			stored, err := repo.List(ctx, everything)
			if err != nil {
				return 0, err
			}
			if len(stored) != len(rows) {
				return 0, fmt.Errorf("%T: %d rows are stored, want %d", rows, len(stored), len(rows))
			}
			for i, row := range rows {
				if diff := gocmp.Diff(row, stored[i]); diff != "" {
					return 0, fmt.Errorf("row %d (-file +stored):\n%s", i, diff)
				}
			}
			return len(stored), nil
		},
	}
}
