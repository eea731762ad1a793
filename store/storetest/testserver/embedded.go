package testserver

import (
	"context"
	"net/url"
	"os"
	"path/filepath"
)

// embedded is a backend that runs in the test's own process.
type embedded struct{}

func (embedded) variable() string                     { return "" }
func (embedded) parse(string) (*url.URL, error)       { return new(url.URL), nil }
func (embedded) format(*url.URL) string               { return "" }
func (embedded) ping(context.Context, *url.URL) error { return nil }

// sqlite keeps each database in a folder, with the files that SQLite puts beside it.
type sqlite struct{ embedded }

func (sqlite) install(_ context.Context, box *sandbox, _ Options) (recipe, error) {
	err := box.open(nil, "KILL")
	return recipe{url: url.URL{Path: box.dir}}, err
}

func (sqlite) create(_ context.Context, server *url.URL, name string) (string, error) {
	folder := filepath.Join(server.Path, name)
	return "sqlite:" + filepath.Join(folder, "test.db"), os.Mkdir(folder, 0o700)
}

func (sqlite) drop(_ context.Context, server *url.URL, name string) error {
	return os.RemoveAll(filepath.Join(server.Path, name))
}

// memory makes a new database each time that its URL is opened.
type memory struct{ embedded }

func (memory) install(context.Context, *sandbox, Options) (recipe, error) { return recipe{}, nil }
func (memory) create(context.Context, *url.URL, string) (string, error)   { return "memory:", nil }
func (memory) drop(context.Context, *url.URL, string) error               { return nil }
