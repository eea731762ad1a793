package adopt

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/live"
)

// sample is what a column holds.
type sample struct {
	longest int
	types   storage // only on SQLite
}

// storage is a set of SQLite's types of value.
type storage uint8

const (
	integers storage = 1 << iota
	reals
	texts
	blobs

	storageBits = iota
)

// maxUnion is within every engine's limit on the parts of one UNION.
const maxUnion = 100

// measure looks at the data of each column whose field depends on it, in one statement.
// Spanner counts the parts of a whole statement, and so may take several.
func (a *adoption) measure(ctx context.Context, catalog live.Catalog) (map[*live.Column]sample, error) {
	var columns []*live.Column
	var probes, unions []string
	for _, e := range a.entities {
		for _, c := range e.Columns {
			if measure := a.measureOf(e, c); measure != "" {
				probes = append(probes, fmt.Sprintf("SELECT %d AS n, COALESCE(%s, 0) AS found FROM %s AS o", len(columns), measure, a.quote(e.Name)))
				columns = append(columns, c)
			}
		}
	}
	for part := range slices.Chunk(probes, maxUnion) {
		unions = append(unions, "SELECT n, found FROM ("+strings.Join(part, " UNION ALL ")+") AS part")
	}
	samples, perStatement := map[*live.Column]sample{}, 4*maxUnion
	if a.schema.Backend == backends.Spanner {
		perStatement = 1
	}
	for part := range slices.Chunk(unions, perStatement) {
		rows, err := catalog.QueryCatalog(ctx, strings.Join(part, " UNION ALL "))
		if err != nil {
			return nil, fmt.Errorf("measure the data of the tables: %w", err)
		}
		for _, row := range rows {
			n, _ := strconv.Atoi(row[0])
			found, _ := strconv.Atoi(row[1])
			samples[columns[n]] = sample{found >> storageBits, storage(found & (1<<storageBits - 1))} //nolint:gosec // Four bits.
		}
	}
	return samples, nil
}

// measureOf returns the aggregate that gives a column's sample as one number, or nothing if it needs none.
func (a *adoption) measureOf(e *entity, c *live.Column) string {
	column, function := "o."+a.quote(c.Name), "CHAR_LENGTH"
	switch {
	case c.Generated:
		return ""
	case a.schema.Backend == backends.SQLite:
		return fmt.Sprintf("max(typeof(%[1]s) = 'integer') + 2 * max(typeof(%[1]s) = 'real') + 4 * max(typeof(%[1]s) = 'text')"+
			" + 8 * max(typeof(%[1]s) = 'blob') + 16 * coalesce(max(length(%[1]s)), 0)", column)
	case c.Class == live.Bytes:
		function = "LENGTH"
	case c.Class != live.Text:
		return ""
	}
	indexed := slices.ContainsFunc(e.AllIndexes(), func(ix *live.Index) bool { return ix.Plain() && slices.Contains(ix.Columns(), c) }) ||
		slices.ContainsFunc(e.ForeignKeys, func(key *live.ForeignKey) bool { return slices.Contains(key.Columns, c.Name) })
	if !indexed {
		return ""
	}
	return fmt.Sprintf("16 * MAX(%s(%s))", function, column)
}

func (a *adoption) quote(name string) string {
	mark := "`"
	if a.schema.Backend == backends.PostgreSQL {
		mark = `"`
	}
	return mark + strings.ReplaceAll(name, mark, mark+mark) + mark
}
