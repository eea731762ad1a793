package schemafile

import (
	"encoding/json"
	"fmt"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Schema is the content of db/schema.json: the tables that the migrations so far
// lead to. No column has a Valid function, which only the model's code can give.
type Schema struct {
	Tables  []*driver.Table // the roots
	Renames ddl.Renames     // every former name that the model declares with was=
}

// RenamesSince returns the renames that lead from the old schema to s: those whose
// former name old has, and that old had not already recorded. A was= can thus stay
// in the model for good, even after its name has gone to something else.
func (s *Schema) RenamesSince(old *Schema) ddl.Renames {
	pending := ddl.Renames{Tables: map[string]string{}, Columns: map[ddl.ColumnRef]string{}}
	oldTables := map[string]*driver.Table{}
	for _, table := range driver.Flatten(old.Tables) {
		oldTables[table.Name] = table
	}
	for _, table := range driver.Flatten(s.Tables) {
		before := oldTables[table.Name]
		if was := s.Renames.Tables[table.Name]; oldTables[was] != nil && old.Renames.Tables[table.Name] != was {
			pending.Tables[table.Name], before = was, oldTables[was]
		}
		if before == nil {
			continue
		}
		for _, column := range table.Columns {
			ref := ddl.ColumnRef{Table: table.Name, Column: column.Name}
			was := s.Renames.Columns[ref]
			if position(before, was) >= 0 && old.Renames.Columns[ddl.ColumnRef{Table: before.Name, Column: column.Name}] != was {
				pending.Columns[ref] = was
			}
		}
	}
	return pending
}

// The form on disk names columns, where package driver numbers them, so that a
// change to the model is a small and readable change to the file.
type (
	storedSchema struct {
		Version int           `json:"version"`
		Tables  []storedTable `json:"tables"`
	}
	storedTable struct {
		Name        string             `json:"name"`
		Was         string             `json:"was,omitempty"`
		Entity      string             `json:"entity"`
		Columns     []storedColumn     `json:"columns"`
		Key         []string           `json:"key"`
		Indexes     []storedIndex      `json:"indexes,omitempty"`
		ForeignKeys []storedForeignKey `json:"foreign_keys,omitempty"`
		Owned       []storedTable      `json:"owned,omitempty"`
	}
	storedColumn struct {
		Name     string `json:"name"`
		Was      string `json:"was,omitempty"`
		Field    string `json:"field"`
		Kind     string `json:"kind"`
		Nullable bool   `json:"nullable,omitempty"`
		Size     int    `json:"size,omitempty"`
		Min      int64  `json:"min,omitempty"`
		Max      int64  `json:"max,omitempty"`
		Auto     bool   `json:"auto,omitempty"`
		Version  bool   `json:"version,omitempty"`
		Deleted  bool   `json:"deleted,omitempty"`
		Created  bool   `json:"created,omitempty"`
		Updated  bool   `json:"updated,omitempty"`
		Serial   bool   `json:"serial,omitempty"`

		Conversion string `json:"conversion,omitempty"`

		Default *string `json:"default,omitempty"` // as fill= spells it
	}
	storedIndex struct {
		Name    string   `json:"name"`
		Unique  bool     `json:"unique,omitempty"`
		Live    bool     `json:"live,omitempty"`
		ForRef  bool     `json:"for_ref,omitempty"`
		Fold    []string `json:"fold,omitempty"`
		Columns []string `json:"columns"` // "name", or "name DESC"
	}
	storedForeignKey struct {
		Name    string   `json:"name"`
		Columns []string `json:"columns"`
		Table   string   `json:"table"`
		Cascade bool     `json:"cascade,omitempty"`
	}
)

const descending = " DESC"

// Format returns the text of db/schema.json.
func (s *Schema) Format() ([]byte, error) {
	text, err := json.MarshalIndent(storedSchema{Version: schemaVersion, Tables: s.store(s.Tables)}, "", "  ")
	if err != nil {
		return nil, fmt.Errorf("encode %s: %w", SchemaPath, err)
	}
	return append(text, '\n'), nil
}

func (s *Schema) store(tables []*driver.Table) []storedTable {
	all := make([]storedTable, len(tables))
	for i, table := range tables {
		stored := storedTable{
			Name: table.Name, Was: s.Renames.Tables[table.Name], Entity: table.Entity,
			Key: names(table, table.Key), Owned: s.store(table.Owned),
		}
		for _, c := range table.Columns {
			stored.Columns = append(stored.Columns, storedColumn{
				Name: c.Name, Was: s.Renames.Columns[ddl.ColumnRef{Table: table.Name, Column: c.Name}], Field: c.Field,
				Kind: kinds.Of(c.Kind).Name, Nullable: c.Nullable, Size: c.Size, Min: c.Min, Max: c.Max, Conversion: c.Conversion,
				Auto: c.Auto, Version: c.Version, Deleted: c.Deleted, Default: value.Ptr(kinds.Format(c.Default), c.Default.Present()),
				Created: c.Created, Updated: c.Updated, Serial: c.Serial,
			})
		}
		for _, index := range table.Indexes {
			terms := names(table, index.Positions())
			for j, term := range index.Columns {
				if term.Desc {
					terms[j] += descending
				}
			}
			stored.Indexes = append(stored.Indexes, storedIndex{index.Name, index.Unique, index.Live, index.ForRef, names(table, index.Fold), terms})
		}
		for _, key := range table.ForeignKeys {
			stored.ForeignKeys = append(stored.ForeignKeys, storedForeignKey{key.Name, names(table, key.Columns), key.Table, key.Cascade})
		}
		all[i] = stored
	}
	return all
}

func names(table *driver.Table, positions []int) []string {
	named := make([]string, len(positions))
	for i, position := range positions {
		named[i] = table.Columns[position].Name
	}
	return named
}
