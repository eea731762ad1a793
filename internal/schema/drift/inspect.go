package drift

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store/driver"
)

// Each backend has three queries of its catalogue, which give the same text columns:
//
//	table, column, type, nullable, default
//	table, index or PRIMARY, unique, column, descending, condition, null-filtered
//	table, foreign key, column, target table, target column, cascades
//
// A flag is "1" or "0". What would make an engine behave otherwise than the rest,
// such as a collation, is appended to the type or the column.
//
//go:embed catalog/*.sql
var catalog embed.FS

const (
	flagSet = "1"

	// ownPrefix starts the names of the ledger and of the lease.
	ownPrefix = "isostore_migrations"
	moveLog   = "isostore_move_log"
)

// Database is an open store.
type Database interface {
	Backend() string
	Driver() driver.Driver
}

// catalogReader is the driver of each built-in backend that stores a schema.
type catalogReader interface {
	QueryCatalog(ctx context.Context, sql string) ([][]string, error)
}

// inspect returns the tables that the database holds.
func inspect(ctx context.Context, db Database) ([]*ddl.Table, error) {
	text, err := catalog.ReadFile("catalog/" + db.Backend() + ".sql")
	if err != nil {
		return nil, err
	}
	reader, ok := db.Driver().(catalogReader)
	if !ok {
		return nil, errors.New("the driver cannot read the catalogue of " + db.Backend())
	}
	queries := strings.Split(string(text), ";\n")
	tables := map[string]*ddl.Table{}
	for i, add := range []func(*ddl.Table, []string){addColumn, addIndexTerm, addReference} {
		rows, err := reader.QueryCatalog(ctx, queries[i])
		if err != nil {
			return nil, fmt.Errorf("read the catalogue: %w", err)
		}
		for _, row := range rows {
			name := row[0]
			if strings.HasPrefix(name, ownPrefix) || name == moveLog {
				continue
			}
			if tables[name] == nil {
				tables[name] = &ddl.Table{Name: name}
			}
			add(tables[name], row[1:])
		}
	}
	all := slices.Collect(maps.Values(tables))
	return all, markCascades(ctx, db, all)
}

var cascade = regexp.MustCompile("CONSTRAINT `?(\\w+)`? FOREIGN KEY[^\n]* ON DELETE CASCADE")

// markCascades adds what the Spanner emulator's catalogue leaves out.
func markCascades(ctx context.Context, db Database, tables []*ddl.Table) error {
	emulator, ok := db.Driver().(interface {
		EmulatorDDL(context.Context) ([]string, error)
	})
	if !ok || len(tables) == 0 {
		return nil
	}
	statements, err := emulator.EmulatorDDL(ctx)
	for _, match := range cascade.FindAllStringSubmatch(strings.Join(statements, "\n"), -1) {
		for _, table := range tables {
			if i := slices.IndexFunc(table.ForeignKeys, func(key ddl.ForeignKey) bool { return key.Name == match[1] }); i >= 0 {
				table.ForeignKeys[i].Cascade = true
			}
		}
	}
	return err
}

func addColumn(table *ddl.Table, row []string) {
	table.Columns = append(table.Columns, ddl.Column{Name: row[0], Type: row[1], Nullable: row[2] == flagSet, Default: row[3]})
}

func addIndexTerm(table *ddl.Table, row []string) {
	if row[0] == driver.PrimaryKey {
		table.Key = append(table.Key, row[2])
		return
	}
	if n := len(table.Indexes); n == 0 || table.Indexes[n-1].Name != row[0] {
		table.Indexes = append(table.Indexes, ddl.Index{Name: row[0], Unique: row[1] == flagSet, Where: row[4], NullFiltered: row[5] == flagSet})
	}
	index := &table.Indexes[len(table.Indexes)-1]
	index.Terms = append(index.Terms, ddl.Term{Column: row[2], Desc: row[3] == flagSet})
}

func addReference(table *ddl.Table, row []string) {
	if n := len(table.ForeignKeys); n == 0 || table.ForeignKeys[n-1].Name != row[0] {
		table.ForeignKeys = append(table.ForeignKeys, ddl.ForeignKey{Name: row[0], Table: row[2], Cascade: row[4] == flagSet})
	}
	key := &table.ForeignKeys[len(table.ForeignKeys)-1]
	key.Columns, key.Key = append(key.Columns, row[1]), append(key.Key, row[3])
}
