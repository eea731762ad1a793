package sqlcore_test

import (
	"context"
	"regexp"
	"strings"
	"testing"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/sqlexec"
	"github.com/isostore/isostore/store/value"
)

// explaining is an engine that shares an open driver, and explains each Select.
type explaining struct {
	driver.Driver
	backend string
	plans   []string
}

func (e *explaining) Name() string                                               { return e.backend }
func (e *explaining) Version() int                                               { return driver.Version }
func (e *explaining) Open(context.Context, driver.Config) (driver.Driver, error) { return e, nil }

func (e *explaining) Select(ctx context.Context, query driver.Query, yield func(value.Row)) error {
	prefix := map[string]string{"mysql": "EXPLAIN FORMAT=JSON ", "postgresql": "EXPLAIN ", "sqlite": "EXPLAIN QUERY PLAN "}[e.backend]
	plan, err := e.Driver.(interface {
		Explain(context.Context, string, driver.Query) (string, error)
	}).Explain(ctx, prefix, query)
	if err != nil {
		return err
	}
	e.plans = append(e.plans, plan)
	return e.Driver.Select(ctx, query, yield)
}

// Begin has the statements of a snapshot, such as those of a deep page, explained too.
func (e *explaining) Begin(context.Context, driver.TxMode) (driver.Tx, error) {
	return unisolated{e}, nil
}

// unisolated stands in for a transaction where nothing writes.
type unisolated struct{ driver.Session }

func (unisolated) Commit(context.Context) error { return nil }
func (unisolated) Rollback(context.Context)     {}

var (
	sorts = regexp.MustCompile(`filesort"(: true|: \{)|Sort|TEMP B-TREE`)
	seeks = regexp.MustCompile(`"access_type": "(range|ref|const|index_merge)"|Index Cond|SEARCH`)
)

// explain gathers the statistics of the store's first table, and returns a store on the same database that keeps its plans.
func explain(t *testing.T, db *store.DB) (*explaining, *store.DB) {
	t.Helper()
	analyze := "ANALYZE "
	if db.Backend() == "mysql" {
		analyze = "ANALYZE TABLE "
	}
	_, err := sqlexec.New(t.Context(), db).Exec(analyze + db.Tables()[0].Name)
	must(t, err)
	engine := &explaining{Driver: db.Driver(), backend: db.Backend()}
	explained, err := store.Open(t.Context(), db.Backend()+"://", store.Schema{Tables: db.Tables()}, []driver.Engine{engine})
	must(t, err)
	return engine, explained
}

// A sort step would make every page cost the whole table, and so would reading an
// index from its start to find a deep page.
func TestASortFieldPagesThroughItsIndex(t *testing.T) {
	onSQLEngines(t, func(t *testing.T, f *fixture) {
		const rows, pageSize = 4000, 20
		ctx := t.Context()
		must(t, f.fill(ctx, rows))
		engine, db := explain(t, f.DB)
		items := store.NewBaseRepository(db, itemMapping(f.Tables()[0]))

		for _, c := range []struct {
			index string
			order store.Order[value.Row]
		}{
			{"items_score", field(score).Asc()}, {"items_score", field(score).Desc()},
			{"items_seen_at", field(seenAt).Asc()}, {"items_seen_at", field(seenAt).Desc()},
		} {
			page := func(options store.BaseListOptions) string {
				options.Limit, engine.plans = null.Uint64From(pageSize), nil
				found, next, err := items.ListPage(ctx, store.Listing[value.Row]{Options: options, OrderBy: []store.Order[value.Row]{c.order}})
				if err != nil || len(found) != pageSize {
					t.Fatalf("got %d rows, %v; want %d", len(found), err, pageSize)
				}
				return next
			}
			page(store.BaseListOptions{})
			if plan := engine.plans[0]; !strings.Contains(plan, c.index) || sorts.MatchString(plan) {
				t.Errorf("the first page does not follow %s:\n%s", c.index, plan)
			}
			page(store.BaseListOptions{After: page(store.BaseListOptions{Offset: null.Uint64From(rows / 2)})})
			if len(engine.plans) < 2 {
				t.Fatalf("%d statements of a deep page were explained, want 2", len(engine.plans))
			}
			for i, plan := range engine.plans {
				// The first statement fetches the few ties of the cursor's row, which it may sort.
				if !strings.Contains(plan, c.index) || !seeks.MatchString(plan) || i > 0 && sorts.MatchString(plan) {
					t.Errorf("statement %d of a deep page does not seek in %s:\n%s", i, c.index, plan)
				}
			}
		}
	})
}
