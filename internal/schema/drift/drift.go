// Package drift finds where a live database differs from the schema that its
// migrations should have made.
package drift

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/casefold"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/store/driver"
)

// Find describes each difference in a sentence. It compares tables, columns, keys,
// indexes and foreign keys, but not the order of columns. Each engine respells a
// default, so it compares only whether a column has one, and likewise whether it is generated.
//
// A database that was baselined need only be able to stand in for the schema.
func Find(ctx context.Context, db live.Database, roots []*driver.Table) ([]string, error) {
	schema, err := live.Read(ctx, db)
	if err != nil {
		return nil, err
	}
	if schema.Baseline != nil {
		return schema.Differences(driver.Flatten(roots)), nil
	}
	want, got := describe(ddl.Layout(db.Backend(), roots)), describe(layOut(schema))
	var differences []string
	for _, table := range union(want, got) {
		switch {
		case got[table] == nil:
			differences = append(differences, "table "+table+" is missing")
		case want[table] == nil:
			differences = append(differences, "table "+table+" is not in the schema")
		default:
			differences = append(differences, compare(table, want[table], got[table])...)
		}
	}
	return differences, nil
}

// parts holds the definition of each part of a table, by its name.
type parts map[string]string

func compare(table string, want, got parts) []string {
	var differences []string
	for _, part := range union(want, got) {
		switch {
		case got[part] == "":
			differences = append(differences, fmt.Sprintf("%s: %s is missing", table, part))
		case want[part] == "":
			differences = append(differences, fmt.Sprintf("%s: %s is not in the schema", table, part))
		case !strings.EqualFold(got[part], want[part]):
			differences = append(differences, fmt.Sprintf("%s: %s is %s, and should be %s", table, part, got[part], want[part]))
		}
	}
	return differences
}

func union[V any](a, b map[string]V) []string {
	keys := slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))
	slices.Sort(keys)
	return slices.Compact(keys)
}

func describe(tables []*ddl.Table) map[string]parts {
	all := map[string]parts{}
	for _, table := range tables {
		p := parts{"key": list(table.Key)}
		for _, column := range table.Columns {
			p["column "+column.Name] = column.Type + when(column.Serial, " SERIAL") + when(!column.Nullable, " NOT NULL") + when(column.Default != "", " with a default")
		}
		for _, column := range table.Generated {
			p["column "+column.Name] = column.Type + " GENERATED"
		}
		for _, index := range table.Indexes {
			terms := make([]string, len(index.Terms))
			for i, term := range index.Terms {
				if term.Fold {
					term.Column = casefold.Call(term.Column)
				}
				terms[i] = term.Column + when(term.Desc, " DESC")
			}
			p["index "+index.Name] = when(index.Unique, "UNIQUE ") + when(index.NullFiltered, "NULL_FILTERED ") + list(terms) +
				when(index.Where != "", " WHERE "+bare.Replace(index.Where))
		}
		for _, key := range table.ForeignKeys {
			// SQLite does not tell a foreign key's name.
			name := "foreign key " + list(key.Columns)
			p[name] += when(p[name] != "", " and ") + "to " + key.Table + " " + list(key.Key) + when(key.Cascade, " ON DELETE CASCADE")
		}
		all[table.Name] = p
	}
	return all
}

// bare takes from a condition what PostgreSQL adds to it, or leaves out.
var bare = strings.NewReplacer("(", "", ")", "", `"`, "")

func list(names []string) string { return "(" + strings.Join(names, ", ") + ")" }

func when(condition bool, text string) string {
	if !condition {
		return ""
	}
	return text
}

// layOut puts a live schema in the terms of the DDL.
func layOut(schema *live.Schema) (tables []*ddl.Table) {
	for _, source := range schema.Tables {
		if source.Kind != live.Ordinary {
			continue
		}
		table := &ddl.Table{Name: source.Name}
		for _, c := range source.Columns {
			table.Columns = append(table.Columns, ddl.Column{Name: c.Name, Type: c.Spelled, Nullable: c.Nullable, Default: c.Default})
		}
		for _, ix := range source.AllIndexes() {
			index := ddl.Index{Name: ix.Name, Unique: ix.Unique, Where: ix.Where, NullFiltered: ix.NullFiltered}
			for _, term := range ix.Terms {
				if index.Terms = append(index.Terms, ddl.Term{Column: term.Spelled, Desc: term.Desc}); ix == source.Key {
					table.Key = append(table.Key, term.Spelled)
				}
			}
			if ix != source.Key {
				table.Indexes = append(table.Indexes, index)
			}
		}
		for _, key := range source.ForeignKeys {
			table.ForeignKeys = append(table.ForeignKeys, ddl.ForeignKey{Columns: key.Columns, Table: key.Table, Key: key.Key, Cascade: key.OnDelete == live.Cascade})
		}
		tables = append(tables, table)
	}
	return tables
}
