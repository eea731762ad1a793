package schemafile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/internal/schema/spelling"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

var sqlName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_]{0,62}$`)

// ValidName reports whether every engine takes name for a table, column or index.
func ValidName(name string) bool { return sqlName.MatchString(name) }

// ParseSchema reads the text of db/schema.json.
func ParseSchema(data []byte) (*Schema, error) {
	data = Text(data)
	var head struct{ Version int }
	if err := json.Unmarshal(data, &head); err != nil {
		return nil, damaged(data, err)
	}
	if err := checkVersion(SchemaPath, head.Version, schemaVersion); err != nil {
		return nil, err
	}

	var file storedSchema
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&file); err != nil {
		return nil, damaged(data, err)
	}
	schema, err := restore(file.Tables)
	if err == nil {
		err = checkReferences(driver.Flatten(schema.Tables))
	}
	if err != nil {
		return nil, damaged(data, err)
	}
	return schema, nil
}

// restore takes part of a schema too, so it leaves the references unchecked.
func restore(stored []storedTable) (*Schema, error) {
	p := parser{renames: ddl.Renames{Tables: map[string]string{}, Columns: map[ddl.ColumnRef]string{}}}
	roots := p.tables(stored)
	return &Schema{Tables: roots, Renames: p.renames}, p.err
}

func damaged(data []byte, err error) error {
	place := SchemaPath
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		place += ":" + strconv.Itoa(1+bytes.Count(data[:syntax.Offset], []byte("\n")))
	}
	// encoding/json has no error type for this.
	if key, ok := strings.CutPrefix(err.Error(), "json: unknown field "); ok {
		err = errors.New(spelling.Unknown("key", strings.Trim(key, `"`), storedKeys()))
	}
	return fmt.Errorf("%s: %w (only `isostore generate` writes this file: restore it from version control)", place, err)
}

func storedKeys() []string {
	var keys []string
	for _, stored := range []any{storedSchema{}, storedTable{}, storedColumn{}, storedIndex{}, storedForeignKey{}} {
		for field := range reflect.TypeOf(stored).Fields() {
			key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}

// parser turns stored tables into the driver's, and keeps the first fault.
type parser struct {
	renames ddl.Renames
	err     error
}

func (p *parser) failf(format string, args ...any) {
	if p.err == nil {
		p.err = fmt.Errorf(format, args...)
	}
}

func (p *parser) name(name string) string {
	if !ValidName(name) {
		p.failf("%q is not a valid name", name)
	}
	return name
}

func (p *parser) tables(all []storedTable) []*driver.Table {
	var tables []*driver.Table
	for _, stored := range all {
		table := &driver.Table{Name: p.name(stored.Name), Entity: stored.Entity, Owned: p.tables(stored.Owned)}
		if stored.Was != "" {
			p.renames.Tables[table.Name] = stored.Was
		}
		for _, column := range stored.Columns {
			table.Columns = append(table.Columns, p.column(table, column))
		}
		table.Key = p.positions(table, stored.Key)
		for _, index := range stored.Indexes {
			table.Indexes = append(table.Indexes, p.index(table, index))
		}
		for _, key := range stored.ForeignKeys {
			table.ForeignKeys = append(table.ForeignKeys, driver.ForeignKey{
				Name: p.name(key.Name), Columns: p.positions(table, key.Columns), Table: key.Table, Cascade: key.Cascade,
			})
		}
		tables = append(tables, table)
	}
	return tables
}

func (p *parser) column(table *driver.Table, c storedColumn) driver.Column {
	if c.Was != "" {
		p.renames.Columns[ddl.ColumnRef{Table: table.Name, Column: c.Name}] = c.Was
	}
	if position(table, c.Name) >= 0 {
		p.failf("table %s has two columns named %s", table.Name, c.Name)
	}
	kind, known := kinds.Named(c.Kind)
	if !known {
		p.failf("column %s.%s: %s", table.Name, c.Name, spelling.Unknown("kind", c.Kind, kinds.Names()))
	}
	column := driver.Column{
		Name: p.name(c.Name), Field: c.Field, Kind: kind, Conversion: c.Conversion,
		Nullable: c.Nullable, Size: c.Size, Min: c.Min, Max: c.Max, Auto: c.Auto, Version: c.Version, Deleted: c.Deleted,
		Created: c.Created, Updated: c.Updated, Serial: c.Serial,
	}
	if c.Default != nil {
		var err error
		if column.Default, err = ParseValue(&column, *c.Default); err != nil {
			p.failf("the default of %s.%s %w", table.Name, c.Name, err)
		}
	}
	return column
}

func (p *parser) index(table *driver.Table, stored storedIndex) driver.Index {
	index := driver.Index{
		Name: p.name(stored.Name), Unique: stored.Unique, Live: stored.Live, ForRef: stored.ForRef,
		Columns: make([]driver.Order, len(stored.Columns)),
	}
	if index.Live && (!index.Unique || table.Mark() < 0) {
		p.failf("index %s is live, which needs it to be unique and table %s to have a deleted column", index.Name, table.Name)
	}
	columns := make([]string, len(stored.Columns))
	for i, term := range stored.Columns {
		columns[i], index.Columns[i].Desc = strings.CutSuffix(term, descending)
	}
	for i, position := range p.positions(table, columns) {
		index.Columns[i].Column = position
	}
	for _, name := range stored.Fold {
		column := position(table, name)
		if column < 0 || !slices.Contains(columns, name) || table.Columns[column].Kind != value.KindString {
			p.failf("index %s folds %q, which is no string column of it", index.Name, name)
		}
		index.Fold = append(index.Fold, column)
	}
	return index
}

func (p *parser) positions(table *driver.Table, columns []string) []int {
	if len(columns) == 0 {
		p.failf("table %s has a key or an index with no columns", table.Name)
	}
	positions := make([]int, len(columns))
	for i, column := range columns {
		if positions[i] = position(table, column); positions[i] < 0 {
			p.failf("table %s has no column %q", table.Name, column)
		}
	}
	return positions
}

func checkReferences(tables []*driver.Table) error {
	keyWidths := map[string]int{}
	for _, table := range tables {
		if _, taken := keyWidths[table.Name]; taken {
			return fmt.Errorf("two tables are named %s", table.Name)
		}
		keyWidths[table.Name] = len(table.Key)
	}
	for _, table := range tables {
		for _, key := range table.ForeignKeys {
			if keyWidths[key.Table] != len(key.Columns) {
				return fmt.Errorf("foreign key %s does not match the key of a table %q", key.Name, key.Table)
			}
		}
	}
	return nil
}

func position(table *driver.Table, column string) int {
	return slices.IndexFunc(table.Columns, func(c driver.Column) bool { return c.Name == column })
}
