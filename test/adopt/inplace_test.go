package adopt

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/transfer"
	"github.com/isostore/isostore/store/value"
)

// TestAwkwardTablesKeepTheContract holds an adopted database against its copy in memory,
// in UTC and in a zone whose clocks skip an hour and repeat one.
func TestAwkwardTablesKeepTheContract(t *testing.T) {
	on(t, stored, func(t *testing.T, backend, url string) {
		p := awkward(t, backend, url)
		must(t, p.open(t, url).Baseline(t.Context()))
		for _, zone := range []string{"UTC", "America/New_York"} {
			if backend == backends.Spanner && zone != "UTC" {
				continue // It has no time without a zone.
			}
			t.Run(zone, func(t *testing.T) {
				db, copied := p.open(t, withSetting(url, "stored_zone="+zone)), p.open(t, "memory:")
				_, err := transfer.Copy(t.Context(), db, copied, transfer.Options{DropUnmodelled: true})
				must(t, err)
				for _, table := range db.Tables() {
					checkReads(t, db, copied, table)
					checkPaging(t, db, table, 2)
				}
				checkWrites(t, db, tableOf(t, db, "stock_items"))
			})
		}
	})
}

// tricky returns values that some column would round, cut, shift or take for another.
func tricky(kind value.Kind) (values []value.Value) {
	for _, text := range map[value.Kind][]string{
		value.KindBool:    {"true", "false"},
		value.KindInt:     {"-1", "24", "70", "2000", "40000", "9000000000", "9007199254740993"},
		value.KindFloat:   {"0.1", "0.5", "1.255", "1e30", "1e300"},
		value.KindDecimal: {"1.239", "1.2", "-999.99", "1000", "12345678901234567.5"},
		value.KindString:  {"", "ab ", "APPLE", "eclair", "MEDIUM", "medium", "cold,wet", "wet,dry", "007", "1e3", "12", "😀", "ő", "abcd     "},
		value.KindBytes:   {"0x", "ab", "0x00ff0000"},
		value.KindDate:    {"0001-01-01", "2024-02-28", "9999-12-31"},
		value.KindTime: {
			"2024-03-10T07:20:00Z", "2024-11-03T05:30:00Z", "2024-11-03T06:30:00Z", "2024-06-01T00:00:00.000001Z", "2024-06-01T00:00:00.5Z",
			"1900-01-01T00:00:00Z", "2100-07-01T00:00:00Z",
		},
	}[kind] {
		values = append(values, kinds.Of(kind).Parse(text))
	}
	return values
}

func checkReads(t *testing.T, db, copied *store.DB, table *driver.Table) {
	t.Helper()
	same := func(query driver.Query) {
		t.Helper()
		if query.Groups == nil {
			query.OrderBy = append(query.OrderBy, keyOrder(table)...)
		}
		got, want := selectRows(t, db, query), selectRows(t, copied, query)
		if query.Partition != nil {
			for _, rows := range [][]value.Row{got, want} {
				slices.SortFunc(rows, func(a, b value.Row) int { return driver.CompareRows(keyOrder(table), a, b) })
			}
		}
		if !slices.EqualFunc(got, want, slices.Equal) {
			t.Errorf("%s, with the columns %v, where %v:\n got %v\nwant %v", table.Name, query.Columns, query.Where, got, want)
		}
	}
	computed := func(column driver.Column) {
		t.Helper()
		view, last := *table, len(table.Columns)
		view.Columns = append(slices.Clip(table.Columns), column)
		same(driver.Query{Table: &view, Columns: []int{last}, OrderBy: []driver.Order{{Column: last}}})
	}
	rows := allRows(t, copied, table)
	for i, column := range table.Columns {
		same(driver.Query{Table: table, Columns: table.Key, Where: driver.Cond{Op: driver.IsNull, Column: i}})
		if column.Kind == value.KindJSON || len(rows) == 0 {
			continue
		}
		values := tricky(column.Kind)
		ops := []driver.Op{driver.Eq, driver.Ne, driver.Lt, driver.Le, driver.Gt, driver.Ge}
		if db.Backend() == backends.Spanner { // The emulator is slow.
			values, ops = nil, []driver.Op{driver.Eq, driver.Le, driver.Gt}
		}
		for _, row := range rows {
			if row[i].Present() {
				values = append(values, row[i])
			}
		}
		slices.SortFunc(values, value.Compare)
		values = slices.Compact(values)
		for n, v := range values {
			conds := []driver.Cond{{Op: driver.In, Values: values[n:min(n+3, len(values))]}, {Op: driver.NotIn, Values: values[n : n+1]}}
			for _, op := range ops {
				conds = append(conds, driver.Cond{Op: op, Value: v})
			}
			if column.Kind == value.KindString && v.Text() != "" {
				conds = append(conds, driver.Cond{Op: driver.Contains, Value: v}, driver.Cond{Op: driver.HasSuffix, Value: v}, driver.Cond{Op: driver.ContainsFold, Value: value.String(driver.Folded(v.Text()))})
			}
			for _, cond := range conds {
				cond.Column = i
				same(driver.Query{Table: table, Columns: table.Key, Where: cond})
			}
		}
		if column.Long() {
			continue
		}
		groups := &driver.Table{Name: table.Name, Columns: []driver.Column{column, {Name: "n", Kind: value.KindInt}, {Name: "most", Kind: column.Kind, Size: column.Size}}}
		same(driver.Query{Table: groups, Columns: []int{0, 1, 2}, OrderBy: []driver.Order{{Column: 0}}, Groups: &driver.Groups{
			Table: table, Columns: []driver.GroupColumn{{Func: driver.Key, Of: i}, {Func: driver.Count}, {Func: driver.Max, Of: i}},
		}})
		same(driver.Query{Table: groups, Columns: []int{0, 1, 2}, Groups: &driver.Groups{
			Table: table, Columns: []driver.GroupColumn{{Func: driver.Min, Of: i}, {Func: driver.CountDistinct, Of: i}, {Func: driver.Max, Of: i}},
		}})
		switch column.Kind {
		case value.KindString:
			computed(driver.Column{Name: "folded", Kind: column.Kind, Size: column.Size, Nullable: true, Expr: &driver.Expr{Func: driver.Fold, Args: []int{i}}})
		case value.KindTime:
			computed(driver.Column{Name: "day", Kind: column.Kind, Nullable: true, Expr: &driver.Expr{Func: driver.Day, Args: []int{i}}})
		case value.KindInt, value.KindDecimal:
			total := &driver.Table{Name: table.Name, Columns: []driver.Column{{Name: "total", Kind: column.Kind}}}
			same(driver.Query{Table: total, Columns: []int{0}, Groups: &driver.Groups{Table: table, Columns: []driver.GroupColumn{{Func: driver.Sum, Of: i}}}})
		}
	}
	for _, other := range db.Tables() {
		for _, key := range other.ForeignKeys {
			if key.Table == table.Name {
				link := &driver.Link{Table: other, From: table.Key, To: key.Columns}
				computed(driver.Column{Name: "referrers", Kind: value.KindInt, Expr: &driver.Expr{Func: driver.RelatedCount, Link: link}})
			}
		}
	}
	for _, key := range table.ForeignKeys {
		if first := key.Columns[0]; len(rows) > 0 && rows[0][first].Present() {
			of := driver.Cond{Op: driver.In, Column: first, Values: []value.Value{rows[0][first]}}
			same(driver.Query{Table: table, Partition: &driver.Partition{Columns: key.Columns, Of: of, Limit: 1}})
		}
	}
}

var errUndo = errors.New("undo")

// checkWrites wants each write read back equal, or refused by its field's name.
func checkWrites(t *testing.T, db *store.DB, table *driver.Table) {
	t.Helper()
	items, rows := rowsIn(db, table), allRows(t, db, table)
	writes := map[string]func(ctx context.Context, rows []*value.Row) error{
		"Update":      func(ctx context.Context, rows []*value.Row) error { return items.Update(ctx, rows[0]) },
		"BatchUpdate": items.BatchUpdate,
		"BatchCreate": func(ctx context.Context, rows []*value.Row) error {
			if _, err := items.DeleteWhere(ctx, field(0).In((*rows[0])[0], (*rows[1])[0])); err != nil {
				return err
			}
			return items.BatchCreate(ctx, rows)
		},
	}
	for i, column := range table.Columns {
		if column.Updated || slices.Contains(table.Key, i) {
			continue
		}
		values := append(tricky(column.Kind), rows[0][i], value.Value{})
		if db.Backend() == backends.Spanner {
			values = values[len(values)-2:]
		}
		for _, v := range values {
			for name, write := range writes {
				err := db.RWTx(t.Context(), func(ctx context.Context) error {
					first, second := slices.Clone(rows[0]), slices.Clone(rows[1])
					first[i] = v
					if err := write(ctx, []*value.Row{&first, &second}); err != nil {
						return err
					}
					if got, err := items.BatchGet(ctx, []value.Row{first.Pick(table.Key)}); err != nil || !slices.Equal(*got[0], first) {
						t.Errorf("%s of %s = %s: read back %v, %v; want %v", name, column.Field, kinds.Show(v), got[0], err, first)
					}
					return errUndo
				})
				e, ours := errors.AsType[*store.Error](err)
				refused := ours && errors.Is(err, store.ErrInvalid) && slices.Equal(e.Fields, []string{column.Field}) && v != rows[0][i]
				if !errors.Is(err, errUndo) && !refused && !errors.Is(err, store.ErrDuplicateKey) && (v.Text() != "" || !errors.Is(err, store.ErrInvalid)) {
					t.Errorf("%s of %s = %s: %v", name, column.Field, kinds.Show(v), err)
				}
			}
		}
	}
}

const handWritten = `
import "time"

//isostore:entity
type Member struct {
	ID     int64
	Name   string ´store:"unique"´
	Active bool
	Fee    float64
	Born   time.Time
	Seen   *time.Time
}`

var membersTable = map[string]string{
	backends.MySQL: `CREATE TABLE members (id INT AUTO_INCREMENT PRIMARY KEY, name VARCHAR(8) NOT NULL UNIQUE, active INT NOT NULL DEFAULT 2,
		fee DECIMAL(4,2) NOT NULL DEFAULT 0, born DATE NOT NULL DEFAULT '2000-01-01', seen DATETIME DEFAULT CURRENT_TIMESTAMP) CHARSET=latin1`,
	backends.PostgreSQL: `CREATE TABLE members (id serial PRIMARY KEY, name varchar(8) NOT NULL UNIQUE, active integer NOT NULL DEFAULT 2,
		fee numeric(4,2) NOT NULL DEFAULT 0, born date NOT NULL DEFAULT '2000-01-01', seen timestamp DEFAULT now())`,
	backends.SQLite: `CREATE TABLE members (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE COLLATE NOCASE, active INT NOT NULL DEFAULT 1,
		fee NUMERIC NOT NULL DEFAULT 0, born DATE NOT NULL DEFAULT '2000-01-01', seen DATETIME)`,
}

func member(id int, name string, fee float64, born time.Time) *value.Row {
	return &value.Row{value.Int(id), value.String(name), value.Bool(true), value.Float(fee), value.Time(born), {}}
}

var midnight = time.Date(2024, 5, 1, 0, 0, 0, 0, time.UTC)

// The store is opened before the table exists, and with no adopt or baseline.
func TestStructsWrittenByHand(t *testing.T) {
	on(t, sqlEngines, func(t *testing.T, backend, url string) {
		ctx, p := t.Context(), byHand(t, handWritten)
		db := p.open(t, url)
		members := rowsIn(db, db.Tables()[0])
		wantError(t, members.Create(ctx, member(1, "ann", 0, midnight)), store.ErrUnavailable)
		execute(t, url, membersTable[backend])

		must(t, members.Create(ctx, member(1, "Ann", 1.25, midnight)))
		execute(t, url, "INSERT INTO members (name) VALUES ('bob')") // with the key that follows ours
		if n, err := members.Count(ctx, store.Listing[value.Row]{Where: field(2).Eq(value.Bool(true))}); n != 2 || err != nil {
			t.Errorf("%d members are active, %v; want 2", n, err)
		}
		if n, err := members.Count(ctx, store.Listing[value.Row]{Where: field(1).Eq(value.String("ann"))}); n != 0 || err != nil {
			t.Errorf("%d members are called ann, %v; want none", n, err)
		}
		checkPaging(t, db, db.Tables()[0], 1)

		tokyo := time.Date(2024, 5, 1, 0, 0, 0, 0, time.FixedZone("", 9*60*60))
		wantError(t, members.Create(ctx, member(5, "cy", 0, tokyo)), store.ErrInvalid, "members.born", "civil.Date")
		wantError(t, members.Create(ctx, member(1, "cy", 0, midnight)), store.ErrDuplicateKey, "same ID")
		wantError(t, members.Create(ctx, member(5, "Ann", 0, midnight)), store.ErrDuplicateKey, "same Name")
		if backend != backends.PostgreSQL {
			err := members.Upsert(ctx, []*value.Row{member(5, "ANN", 0, midnight)}, store.On[value.Row](field(1)).Ignore())
			wantError(t, err, store.ErrDuplicateKey, "ignores case")
		}
		if backend != backends.SQLite {
			wantError(t, members.Create(ctx, member(5, "cy", 1.239, midnight)), store.ErrInvalid, "members.fee", "2 places")
			wantError(t, members.Create(ctx, member(math.MaxInt32+1, "cy", 0, midnight)), store.ErrInvalid, "members.id")
			execute(t, url, "INSERT INTO members (name) VALUES ('dee')") // The refused key has not moved the sequence.
		}
	})
}

func TestAModelThatTheTableCannotKeepIsRefused(t *testing.T) {
	on(t, sqlEngines, func(t *testing.T, backend, url string) {
		execute(t, url, membersTable[backend])
		ctx := t.Context()
		db := byHand(t, strings.Replace(handWritten, "float64", `float64 ´store:"unique"´`, 1)).open(t, url)
		wantError(t, rowsIn(db, db.Tables()[0]).Create(ctx, member(1, "ann", 0, midnight)), store.ErrInvalid, "a unique index on (fee) is missing")
		wantError(t, db.Baseline(ctx), store.ErrInvalid, "members: a unique index on (fee) is missing")
		if states, err := db.MigrationStatus(ctx); err != nil || !states[0].AppliedAt.IsZero() {
			t.Errorf("after a refused baseline the status is %v, %v", states, err)
		}
		if backend != backends.SQLite {
			db = byHand(t, strings.Replace(handWritten, "float64", "string", 1)).open(t, url)
			_, err := rowsIn(db, db.Tables()[0]).Count(ctx, store.Listing[value.Row]{})
			wantError(t, err, store.ErrInvalid, "members.fee", "decimal.Decimal")
		}
	})
}

func TestStoredZoneIsThatOfOtherPrograms(t *testing.T) {
	on(t, sqlEngines, func(t *testing.T, backend, url string) {
		execute(t, url, membersTable[backend]+";\nINSERT INTO members (id, name, seen) VALUES (1, 'ann', '2024-05-01 09:00:00')")
		url = withSetting(url, "stored_zone=Asia/Tokyo")
		db := byHand(t, handWritten).open(t, url)
		table, tokyo := db.Tables()[0], midnight.Add(-9*time.Hour)
		row := member(2, "bob", 0, tokyo)
		(*row)[5] = value.Time(tokyo)
		must(t, rowsIn(db, table).Create(t.Context(), row))
		if n := ask(t, db, "SELECT count(*) FROM members WHERE born = '2024-05-01' AND seen = '2024-05-01 00:00:00'"); n != "1" {
			t.Error("midnight in Tokyo is not stored as midnight")
		}
		if seen := allRows(t, db, table)[0][5].Time(); !seen.Equal(midnight) {
			t.Errorf("nine in Tokyo is read as %v", seen)
		}
		if backend != backends.SQLite { // Its clock is always in UTC.
			execute(t, url, "INSERT INTO members (id, name) VALUES (3, 'cy')")
			if off := time.Since(allRows(t, db, table)[2][5].Time()).Abs(); off > time.Hour {
				t.Errorf("a time from the server's clock is %v off", off)
			}
		}
	})
	_, err := store.BackendOf("sqlite:a.db?stored_zone=Mars/Olympus")
	wantError(t, err, store.ErrInvalid, "stored_zone")
}

func TestAnAmbiguousValueIsNamed(t *testing.T) {
	on(t, []string{backends.SQLite}, func(t *testing.T, backend, url string) {
		execute(t, url, membersTable[backend]+";\nINSERT INTO members (id, name) VALUES (7, 'ann')")
		db := byHand(t, handWritten).open(t, url)
		members := rowsIn(db, db.Tables()[0])
		for _, bad := range [][2]string{{"seen", "'03/04/2024'"}, {"seen", "20240304"}, {"seen", "''"}, {"active", "2"}, {"fee", "'1,5'"}, {"name", "x'ff'"}} {
			execute(t, url, "UPDATE members SET "+bad[0]+" = "+bad[1])
			_, err := members.List(t.Context(), store.Listing[value.Row]{})
			wantError(t, err, store.ErrInvalid, "table members", "key 7", "column "+bad[0])
			must(t, members.Update(t.Context(), member(7, "ann", 0, midnight)))
		}
	})
}

func TestSerialKeysAreSharedWithOtherPrograms(t *testing.T) {
	on(t, sqlEngines, func(t *testing.T, backend, url string) {
		db := awkward(t, backend, url).open(t, url)
		tables := []*driver.Table{tableOf(t, db, "stock_items")}
		if backend == backends.PostgreSQL {
			tables = append(tables, tableOf(t, db, "visits")) // It has a rule, and takes a key only when told to.
		}
		for _, table := range tables {
			template := allRows(t, db, table)[0]
			for n, c := range []struct{ given, want int64 }{{40, 40}, {0, 41}} {
				row := slices.Clone(template)
				if row[0] = value.Int(c.given); table.Columns[1].Kind == value.KindString {
					row[1] = value.String(strings.Repeat("n", n+1))
				}
				if err := rowsIn(db, table).Create(t.Context(), &row); err != nil || row[0].Int() != c.want {
					t.Errorf("%s: the key %d became %d, %v; want %d", table.Name, c.given, row[0].Int(), err, c.want)
				}
			}
		}
	})
}

// The server would take each of these spellings for the key, and no relation would then find it.
func TestAReferenceHasItsKeysSpelling(t *testing.T) {
	on(t, sqlEngines, func(t *testing.T, backend, url string) {
		keyType, near := "VARCHAR(8)", value.String("FRUIT")
		switch backend {
		case backends.PostgreSQL:
			keyType, near = "CHAR(8)", value.String("fruit ")
		case backends.SQLite:
			keyType = "TEXT COLLATE NOCASE"
		}
		execute(t, url, "CREATE TABLE tags (id "+keyType+` PRIMARY KEY);
CREATE TABLE items (id INT PRIMARY KEY, tag_id VARCHAR(8), FOREIGN KEY (tag_id) REFERENCES tags (id));
INSERT INTO tags VALUES ('fruit')`)
		ctx, db := t.Context(), adopted(t, url).open(t, url)
		items, exact := rowsIn(db, tableOf(t, db, "items")), value.String("fruit")
		must(t, items.BatchCreate(ctx, []*value.Row{{value.Int(1), exact}, {value.Int(2), {}}}))
		wantError(t, items.BatchCreate(ctx, []*value.Row{{value.Int(3), exact}, {value.Int(4), near}}), store.ErrForeignKey, "TagID")
		wantError(t, items.Update(ctx, &value.Row{value.Int(2), near}), store.ErrForeignKey, "TagID")
		wantError(t, items.Create(ctx, &value.Row{value.Int(3), value.String("nuts")}), store.ErrForeignKey, "TagID")
		must(t, items.Update(ctx, &value.Row{value.Int(2), exact}))
		if n := ask(t, db, "SELECT CAST(COUNT(tag_id) AS CHAR) FROM items"); n != "2" {
			t.Errorf("%s items have a tag, want 2", n)
		}
	})
}

func TestASumThatDoesNotFitNamesItsColumn(t *testing.T) {
	on(t, []string{backends.MySQL, backends.PostgreSQL}, func(t *testing.T, _, url string) {
		execute(t, url, "CREATE TABLE tallies (id INT PRIMARY KEY, hits SMALLINT NOT NULL);\nINSERT INTO tallies VALUES (1, 32767)")
		db := byHand(t, "//isostore:entity\ntype Tally struct{ ID, Hits int64 }").open(t, url)
		hits := store.NewNumberField[value.Row](1, value.Int[int64])
		_, err := rowsIn(db, db.Tables()[0]).UpdateWhere(t.Context(), hits.Gt(0), hits.Add(1))
		wantError(t, err, store.ErrInvalid, "hits")
	})
}
