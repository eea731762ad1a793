package live

import (
	"cmp"
	"context"
	"embed"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
)

// Each backend has five queries of its catalogue, which give the same text columns:
//
//	table, column, spelled type, nullable, default, type, collation, counter, comment, labels as JSON, flags
//	table, kind, comment, parent, engine, SQL
//	table, index, is the key, unique, condition, method, flags, spelled term, column, descending, inexact
//	table, foreign key, target table, action on delete, column, target column
//	table, kind of hook, name
//
// A yes is "1", and flags are words.
//
//go:embed catalog/*.sql
var catalog embed.FS

const yes = "1"

// Catalog runs queries that have no parameters, and gives "" for NULL. The driver of
// each built-in backend that stores a schema is one.
type Catalog interface {
	QueryCatalog(ctx context.Context, sql string) ([][]string, error)
}

// Database is an open store.
type Database interface {
	Backend() string
	Driver() driver.Driver
}

// CatalogOf returns the catalogue of an open store.
func CatalogOf(db Database) (Catalog, error) {
	if c, ok := db.Driver().(Catalog); ok {
		return c, nil
	}
	return nil, errors.New("the driver cannot read the catalogue of " + db.Backend())
}

// Read returns the whole schema of an open store, in a fixed number of queries.
func Read(ctx context.Context, db Database) (*Schema, error) {
	c, err := CatalogOf(db)
	if err != nil {
		return nil, err
	}
	return ReadAll(ctx, db.Backend(), c)
}

// ReadAll is [Read] on a catalogue.
func ReadAll(ctx context.Context, backend string, c Catalog) (*Schema, error) {
	s, err := ReadColumns(ctx, backend, c)
	if err != nil {
		return nil, err
	}
	if s.Baseline != nil && s.Baseline.names == nil {
		if err := s.Baseline.read(ctx, c); err != nil {
			return nil, err
		}
	}
	return s, s.ReadRest(ctx, c)
}

// ReadColumns returns the tables with only their columns, and the baseline. That takes
// one query, and may take one more if there is a baseline.
func ReadColumns(ctx context.Context, backend string, c Catalog) (*Schema, error) {
	s := &Schema{Backend: backend}
	rows, err := s.query(ctx, c, 0)
	if err != nil {
		return nil, err
	}
	for _, row := range rows {
		switch name := row[0]; {
		case name == ledgerName:
			s.Migrated = true
		case name == baselineName:
			s.Baseline = &Baseline{}
		case !strings.HasPrefix(name, ownPrefix) || strings.HasPrefix(name, scratchPrefix):
			if s.tables[name] == nil {
				s.Tables = append(s.Tables, &Table{Name: name})
				s.tables.add(name, s.Tables[len(s.Tables)-1])
			}
			s.tables[name].addColumn(backend, row[1:])
		}
	}
	slices.SortFunc(s.Tables, func(a, b *Table) int { return strings.Compare(a.Name, b.Name) })
	// PostgreSQL lists the table to a service that may not read it, and there a key's name shows who made a table.
	if s.Baseline != nil && backend != backends.PostgreSQL {
		err = s.Baseline.read(ctx, c)
	}
	return s, err
}

// scratchPrefix marks what a migration that stopped has left behind, which is worth seeing.
const scratchPrefix = ownPrefix + "scratch_"

// ReadRest completes what [ReadColumns] returned.
func (s *Schema) ReadRest(ctx context.Context, c Catalog) error {
	if len(s.Tables) == 0 {
		return nil
	}
	for i, add := range []func(*Table, []string){(*Table).describe, (*Table).addIndexTerm, (*Table).addReference, (*Table).addHook} {
		rows, err := s.query(ctx, c, i+1)
		if err != nil {
			return err
		}
		for _, row := range rows {
			if table := s.tables[row[0]]; table != nil {
				add(table, row[1:])
			}
		}
	}
	s.resolveReferences()
	return s.markCascades(ctx, c)
}

func (s *Schema) query(ctx context.Context, c Catalog, n int) ([][]string, error) {
	text, err := catalog.ReadFile("catalog/" + s.Backend + ".sql")
	if err != nil {
		return nil, err
	}
	rows, err := c.QueryCatalog(ctx, strings.Split(string(text), ";\n")[n])
	if err != nil {
		return nil, fmt.Errorf("read the catalogue: %w", err)
	}
	return rows, nil
}

func (t *Table) addColumn(backend string, row []string) {
	flags := strings.Fields(row[9])
	if t.Foreign = slices.Contains(flags, "foreign"); row[0] == "" {
		return // SQLite was not asked for them.
	}
	c := &Column{
		Name: row[0], Spelled: row[1], Nullable: row[2] == yes, Default: row[3], Counter: row[6], Comment: row[7],
		Type:      parseType(backend, row[4], row[5], row[8]),
		Generated: slices.Contains(flags, "generated"), Touched: slices.Contains(flags, "touched"), AlwaysCounted: slices.Contains(flags, "always"),
	}
	c.Inexact, c.Domain = c.Inexact || slices.Contains(flags, "inexact"), slices.Contains(flags, "domain")
	t.Columns = append(t.Columns, c)
	t.columns.add(c.Name, c)
}

func (t *Table) describe(row []string) {
	t.Kind, t.Comment, t.Parent, t.Engine, t.SQL = row[0], row[1], row[2], row[3], row[4]
}

func (t *Table) addIndexTerm(row []string) {
	index := &Index{
		Name: row[0], Unique: row[2] == yes, Where: row[3], Method: row[4],
		NullFiltered: row[5] == "null-filtered", Constraint: row[5] == "constraint",
	}
	switch n := len(t.Indexes); {
	case row[1] == yes:
		t.Key = cmp.Or(t.Key, index)
		index = t.Key
	case n > 0 && t.Indexes[n-1].Name == index.Name:
		index = t.Indexes[n-1]
	default:
		t.Indexes = append(t.Indexes, index)
	}
	column := t.columns[row[7]]
	index.Terms = append(index.Terms, Term{Column: column, Spelled: row[6], Desc: row[8] == yes})
	index.Inexact = index.Inexact || row[9] == yes || column != nil && column.Inexact
}

func (t *Table) addReference(row []string) {
	if n := len(t.ForeignKeys); n == 0 || t.ForeignKeys[n-1].Name != row[0] {
		key := &ForeignKey{Name: row[0], Table: row[1], OnDelete: row[2]}
		if key.OnDelete == "NO ACTION" || key.OnDelete == "RESTRICT" {
			key.OnDelete = ""
		}
		t.ForeignKeys = append(t.ForeignKeys, key)
	}
	key := t.ForeignKeys[len(t.ForeignKeys)-1]
	key.Columns, key.Key = append(key.Columns, row[3]), append(key.Key, row[4])
}

func (t *Table) addHook(row []string) { t.Hooks = append(t.Hooks, Hook{Kind: row[0], Name: row[1]}) }

// resolveReferences spells each target as it is named. SQLite gives it as it was typed,
// in any case, and leaves out the columns of a key that is meant.
func (s *Schema) resolveReferences() {
	for _, table := range s.Tables {
		for _, key := range table.ForeignKeys {
			target := s.Table(key.Table)
			if target == nil || !strings.EqualFold(target.Name, key.Table) {
				continue
			}
			key.Table = target.Name
			for i, name := range key.Key {
				if name == "" && target.Key != nil && i < len(target.Key.Terms) {
					key.Key[i] = target.Key.Terms[i].Column.Name
				} else if column := target.Column(name); column != nil {
					key.Key[i] = column.Name
				}
			}
		}
	}
}

var (
	emulatedTable   = regexp.MustCompile("^(?:CREATE|ALTER) TABLE `?(\\w+)")
	emulatedCascade = regexp.MustCompile("FOREIGN KEY ?\\(([^)]*)\\) REFERENCES `?(\\w+)[^\n]* ON DELETE CASCADE")
)

// markCascades adds what the Spanner emulator's catalogue leaves out.
func (s *Schema) markCascades(ctx context.Context, c Catalog) error {
	emulator, ok := c.(interface {
		EmulatorDDL(context.Context) ([]string, error)
	})
	if !ok {
		return nil
	}
	statements, err := emulator.EmulatorDDL(ctx)
	for _, statement := range statements {
		owner := emulatedTable.FindStringSubmatch(statement)
		if owner == nil || s.tables[owner[1]] == nil {
			continue
		}
		for _, match := range emulatedCascade.FindAllStringSubmatch(statement, -1) {
			for _, key := range s.tables[owner[1]].ForeignKeys {
				if key.Table == match[2] && strings.Join(key.Columns, ", ") == strings.ReplaceAll(match[1], "`", "") {
					key.OnDelete = Cascade
				}
			}
		}
	}
	return err
}
