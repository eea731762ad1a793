package sqlite

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// source is where a database is.
type source struct {
	dsn       string
	path      string
	temporary string // a folder to remove at Close, if any
}

func parseURL(raw string) (s source, err error) {
	scheme, rest, _ := strings.Cut(raw, ":")
	path, rawQuery, _ := strings.Cut(strings.TrimPrefix(rest, "//"), "?")
	query, err := url.ParseQuery(rawQuery)
	if err != nil {
		return s, fmt.Errorf("the parameters of the SQLite URL: %w", err)
	}
	if scheme == "file" {
		// Only SQLite's own form has escapes; after sqlite: a path is as typed.
		if path, err = url.PathUnescape(path); err != nil {
			return s, fmt.Errorf("the path of the SQLite URL: %w", err)
		}
	}
	switch {
	case path == ":memory:" || query.Get("mode") == "memory":
		// A database in memory is private to a connection, and has no snapshots.
		if s.temporary, err = os.MkdirTemp("", "isostore-"); err != nil {
			return s, err
		}
		path = filepath.Join(s.temporary, "memory.db")
		query.Del("mode")
		addPragma(query, "synchronous", "OFF", "_synchronous", "_sync")
	case path == "":
		return s, errors.New("the SQLite URL names no file: want sqlite:path")
	}
	// Later connections must find the same file after a change of directory.
	if s.path, err = filepath.Abs(path); err != nil {
		return s, err
	}
	query.Del("cache") // A shared cache would let readers block the writer.
	addPragma(query, "busy_timeout", "2000", "_busy_timeout", "_timeout")
	if query.Get("mode") != "ro" && !query.Has("immutable") {
		addPragma(query, "journal_mode", "WAL", "_journal_mode", "_journal")
		// Without it the log keeps the size of the largest transaction. This is twice what
		// it holds when a checkpoint is due, so that ordinary use never truncates it.
		addPragma(query, "journal_size_limit", "8388608")
	}
	s.dsn = "file:" + (&url.URL{Path: filepath.ToSlash(s.path)}).EscapedPath() + "?" + query.Encode()
	return s, nil
}

// addPragma sets a default, unless the URL has the pragma or one of its shorthands.
func addPragma(query url.Values, name, setting string, shorthands ...string) {
	isIt := func(pragma string) bool { return strings.HasPrefix(strings.ToLower(strings.TrimSpace(pragma)), name) }
	if !slices.ContainsFunc(query["_pragma"], isIt) && !slices.ContainsFunc(shorthands, query.Has) {
		query.Add("_pragma", name+"("+setting+")")
	}
}
