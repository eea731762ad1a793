package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/schemafile"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/mysql"
	"github.com/isostore/isostore/store/postgresql"
	"github.com/isostore/isostore/store/spanner"
	"github.com/isostore/isostore/store/sqlite"
)

func engines() []driver.Engine {
	return []driver.Engine{mysql.Engine{}, postgresql.Engine{}, spanner.Engine{}, sqlite.Engine{}}
}

// projectFor returns the working directory's project, which must have the URL's backend.
func projectFor(url string) (*schemafile.Project, error) {
	backend, err := store.BackendOf(url)
	if err != nil {
		return nil, err
	}
	if !backends.Named(backend).Stored {
		return nil, errors.New("a memory database lives inside one process, so no command can reach it")
	}
	project, err := findProject()
	if err != nil {
		return nil, err
	}
	if !slices.Contains(project.Backends, backend) {
		return nil, fmt.Errorf("the project has no %s backend; add it to %s and run `isostore generate`", backend, schemafile.ConfigPath)
	}
	return project, nil
}

// openDatabase opens a database of the project from its db folder alone, so the
// project's Go code need not compile.
func openDatabase(ctx context.Context, url string) (*store.DB, store.Schema, error) {
	project, err := projectFor(url)
	if err != nil {
		return nil, store.Schema{}, err
	}
	file, err := project.Schema()
	if err != nil {
		return nil, store.Schema{}, err
	}
	schema := store.Schema{Tables: file.Tables, Migrations: project.Migrations()}
	db, err := store.Open(ctx, url, schema, engines())
	return db, schema, err
}
