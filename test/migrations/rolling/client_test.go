package rolling

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/mysql"
	"github.com/isostore/isostore/store/postgresql"
	"github.com/isostore/isostore/store/spanner"
	"github.com/isostore/isostore/store/sqlite"
	"github.com/isostore/isostore/store/value"
)

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func open(tb testing.TB, url string, tables []*driver.Table, migrations fs.FS, options ...store.Option) *store.DB {
	tb.Helper()
	engines := []driver.Engine{mysql.Engine{}, postgresql.Engine{}, spanner.Engine{}, sqlite.Engine{}}
	db, err := store.Open(tb.Context(), url, store.Schema{Tables: tables, Migrations: migrations}, engines, options...)
	must(tb, err)
	tb.Cleanup(func() { _ = db.Close() })
	return db
}

// repositoryOf is what generate would write for a table, with its records for models.
func repositoryOf(db *store.DB, table *driver.Table) store.BaseRepository[store.Record, int64] {
	clone := func(r store.Record) store.Record {
		c := store.Record{Row: slices.Clone(r.Row), Owned: make([][]value.Row, len(table.Owned))}
		for i, children := range r.Owned {
			for _, child := range children {
				c.Owned[i] = append(c.Owned[i], slices.Clone(child[:table.Owned[i].Key[0]]))
			}
		}
		return c
	}
	return store.NewBaseRepository(db, &store.Mapping[store.Record, int64]{
		Table:  table,
		Key:    func(id int64) value.Row { return value.Row{value.Int(id)} },
		Encode: func(r *store.Record) store.Record { return clone(*r) },
		Decode: func(r store.Record) (*store.Record, error) { return new(clone(r)), nil },
	})
}

// sample returns the nth value of a column.
func sample(c *driver.Column, n int64) value.Value {
	text := fmt.Sprint(n, "é'")
	return map[value.Kind]value.Value{
		value.KindBool: value.Bool(n%2 == 0), value.KindInt: value.Int(-1 - n), value.KindFloat: value.Float(float64(n) + 0.5),
		value.KindString: value.String(text), value.KindBytes: value.Bytes([]byte(text)), value.KindTime: value.Time(time.Unix(n, 0)),
		value.KindDecimal: value.Decimal(decimal.New(n+1, -2)), value.KindUUID: value.UUID(uuid.NewSHA1(uuid.Nil, []byte(text))),
		value.KindJSON: value.JSON(text), value.KindDate: value.DateOf(time.Unix(n*86_400, 0).UTC()),
	}[c.Kind]
}

// anchors is how many rows of each table, from id 1, stay for good for refs to name.
const anchors = 2

// row is the values that were written to a row, and to its children, by column.
type row struct {
	id       int64
	values   map[string]value.Value
	children []map[string]value.Value
}

// record returns the row as a binary with that table should read it.
func (r *row) record(table *driver.Table) *store.Record {
	read := func(columns []driver.Column, values map[string]value.Value) (stored value.Row) {
		for _, c := range columns {
			v, written := values[c.Name]
			if !written {
				if v = c.Default; !v.Present() && !c.Nullable {
					v = ddl.Zero(&c)
				}
			}
			stored = append(stored, v)
		}
		return stored
	}
	record := &store.Record{Row: read(table.Columns, r.values), Owned: make([][]value.Row, len(table.Owned))}
	record.Row[table.Key[0]] = value.Int(r.id)
	for i, owned := range table.Owned {
		for _, child := range r.children {
			record.Owned[i] = append(record.Owned[i], read(owned.Columns[:owned.Key[0]], child))
		}
	}
	return record
}

// ledger holds every row that the clients were told is stored. A client takes one out
// while it works on it.
type ledger struct {
	serial atomic.Int64
	mu     sync.Mutex
	rows   map[string][]*row
}

func (l *ledger) next() int64 { return anchors + l.serial.Add(1) }

func (l *ledger) put(table string, r *row) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.rows[table] = append(l.rows[table], r)
}

// take returns the row that has waited longest, or nil.
func (l *ledger) take(table string) (r *row) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if rows := l.rows[table]; len(rows) > 0 {
		r, l.rows[table] = rows[0], rows[1:]
	}
	return r
}

// client is a binary that was built with one version of the model.
type client struct {
	db     *store.DB
	model  model
	tables []*driver.Table
	ledger *ledger
	random *rand.Rand

	rounds atomic.Int64
	stop   func() // waits for it to end
}

// write gives the row a new value in each column that the client knows.
func (c *client) write(r *row, entity int) *store.Record {
	values := func(fields []field) map[string]value.Value {
		written := map[string]value.Value{}
		for _, f := range fields {
			v := sample(&f.Column, c.ledger.next())
			if f.target != "" {
				v = value.Int(1 + c.random.IntN(anchors))
			}
			// An anchor may come before the rows that it could refer to.
			written[f.Name] = value.Optional(!f.Nullable || r.id > anchors && c.random.IntN(3) > 0, v)
		}
		return written
	}
	e := c.model[entity]
	maps.Copy(r.values, values(e.fields))
	if len(e.children) > 0 {
		r.children = []map[string]value.Value{values(e.children), values(e.children)}
	}
	return r.record(c.tables[entity])
}

func (c *client) create(ctx context.Context, entity int, id int64) (*row, error) {
	r := &row{id: id, values: map[string]value.Value{}}
	return r, repositoryOf(c.db, c.tables[entity]).Create(ctx, c.write(r, entity))
}

// start writes the anchors of the tables that are new since an older model, and then
// reads and writes until it is stopped.
func (c *client) start(t *testing.T, older []*driver.Table) {
	t.Helper()
	for i, table := range c.tables {
		for id := int64(1); id <= anchors && tableNamed(older, table.Name) == nil; id++ {
			r, err := c.create(t.Context(), i, id)
			must(t, err)
			c.ledger.put(table.Name, r)
		}
	}
	var running sync.WaitGroup
	var stopped atomic.Bool
	c.stop = func() { stopped.Store(true); running.Wait() }
	t.Cleanup(c.stop)
	running.Go(func() {
		for ; !stopped.Load(); c.rounds.Add(1) {
			entity := int(c.rounds.Load()) % len(c.tables)
			if err := c.work(context.WithoutCancel(t.Context()), entity); err != nil {
				t.Errorf("a client of %s: %v", c.tables[entity].Name, err)
				return
			}
			time.Sleep(10 * time.Millisecond) // The emulator changes its schema only between transactions.
		}
	})
}

// await returns once the client has worked on each table from start to end.
func (c *client) await(t *testing.T) {
	t.Helper()
	for goal := c.rounds.Load() + int64(len(c.tables)) + 1; c.rounds.Load() < goal; time.Sleep(time.Millisecond) {
		if t.Failed() {
			t.FailNow()
		}
	}
}

// work creates a row, and reads and then updates or deletes one that any client wrote.
func (c *client) work(ctx context.Context, entity int) error {
	table := c.tables[entity]
	repository := repositoryOf(c.db, table)
	created, err := c.create(ctx, entity, c.ledger.next())
	if err != nil {
		return err
	}
	if err := c.pushLimits(ctx, entity, created); err != nil {
		return err
	}
	c.ledger.put(table.Name, created)

	r := c.ledger.take(table.Name)
	if err := c.check(ctx, table, r); err != nil {
		return err
	}
	if r.id > anchors && c.random.IntN(3) > 0 {
		return repository.Delete(ctx, r.id)
	}
	defer c.ledger.put(table.Name, r)
	if c.random.IntN(2) == 0 {
		return repository.Save(ctx, c.write(r, entity))
	}
	return repository.Update(ctx, c.write(r, entity))
}

// pushLimits stores for a moment a row that does all that the client's own model allows:
// it repeats another's values, fills its strings, and refers to nothing.
func (c *client) pushLimits(ctx context.Context, entity int, other *row) error {
	twin, table := &row{id: c.ledger.next(), values: map[string]value.Value{}}, c.tables[entity]
	c.write(twin, entity)
	for _, f := range c.model[entity].fields {
		switch {
		case f.ref:
		case f.target != "":
			twin.values[f.Name] = value.Int(-1)
		case f.Kind == value.KindString && (f.unique || c.random.IntN(2) == 0):
			text := fmt.Sprint(twin.id)
			twin.values[f.Name] = value.String(text + strings.Repeat("z", max(0, f.Size-len(text))))
		case !f.unique:
			twin.values[f.Name] = other.values[f.Name]
		}
	}
	repository := repositoryOf(c.db, table)
	if err := repository.Create(ctx, twin.record(table)); err != nil {
		return err
	}
	var query store.Listing[store.Record]
	for i, f := range c.model[entity].fields {
		if f.fold { // This names what comes with its index.
			query.OrderBy = append(query.OrderBy[:0], store.NewStringField[store.Record](i, value.String[string]).AscFold())
		}
	}
	_, err := repository.List(ctx, query)
	return errors.Join(err, c.check(ctx, table, twin), repository.Delete(ctx, twin.id))
}

func (c *client) check(ctx context.Context, table *driver.Table, r *row) error {
	found, err := repositoryOf(c.db, table).BatchGet(ctx, []int64{r.id})
	if err != nil {
		return err
	}
	if len(found) == 0 {
		return fmt.Errorf("row %d is lost", r.id)
	}
	if got, want := fmt.Sprint(*found[0]), fmt.Sprint(*r.record(table)); got != want {
		return fmt.Errorf("got the row %s, want %s", got, want)
	}
	return nil
}

// checkAll compares the database with the ledger, while no client runs.
func (c *client) checkAll(t *testing.T) {
	t.Helper()
	for _, table := range c.tables {
		rows := c.ledger.rows[table.Name]
		for _, r := range rows {
			must(t, c.check(t.Context(), table, r))
		}
		if n, err := repositoryOf(c.db, table).Count(t.Context(), store.Listing[store.Record]{}); err != nil || n != uint64(len(rows)) {
			t.Fatalf("%s has %d rows (%v), want %d", table.Name, n, err, len(rows))
		}
	}
}
