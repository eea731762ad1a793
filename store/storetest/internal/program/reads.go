package program

import (
	"context"
	"fmt"
	"reflect"
	"strconv"
	"strings"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/value"
)

type listing = store.Listing[dynamic.Aggregate]

func (g *generator) get(e *dynamic.Entity) step {
	columns := dynamic.Pick(g.Maker, dynamic.Lookups(e.Table))
	row := g.known(e).Row
	query := store.Lookup[dynamic.Aggregate]{
		Options: store.BaseGetOptions{OrFail: g.OneIn(3), Preload: g.OneIn(3), IncludeDeleted: g.OneIn(3), ForUpdate: g.OneIn(8), SkipLocked: g.OneIn(24)},
		Filters: dynamic.Filters(row, columns),
	}
	if extra := dynamic.Pick(g.Maker, e.ColumnsWhere(dynamic.Sortable)); g.OneIn(4) {
		query.Filters = append(query.Filters, store.Filter{Column: extra, Value: g.Operand(e, extra)})
	}
	arguments := showFilters(e, query.Filters) + showOptions(query.Options)
	if g.OneIn(3) {
		return step{text: e.Entity + ".Exists " + arguments, call: func(ctx context.Context, m *machine, _ []step) (string, error) {
			found, err := e.On(m.db).Exists(ctx, query)
			return strconv.FormatBool(found), err
		}}
	}
	return step{text: e.Entity + ".Get " + arguments, call: func(ctx context.Context, m *machine, _ []step) (string, error) {
		a, err := e.On(m.db).Get(ctx, query)
		return a.String(), err
	}}
}

func showFilters(e *dynamic.Entity, filters []store.Filter) (text string) {
	for _, filter := range filters {
		text += e.Columns[filter.Column].Field + "=" + dynamic.Show(filter.Value) + " "
	}
	return text
}

// showOptions spells the options that are set.
func showOptions[O store.BaseGetOptions | store.BaseListOptions](options O) string {
	var set []string
	for field, v := range reflect.ValueOf(options).Fields() {
		if n, ok := reflect.TypeAssert[null.Uint64](v); ok && n.Valid {
			set = append(set, fmt.Sprintf("%s=%d", field.Name, n.Uint64))
		} else if !v.IsZero() {
			set = append(set, field.Name)
		}
	}
	return "{" + strings.Join(set, " ") + "}"
}

func (g *generator) batchGet(e *dynamic.Entity) step {
	keys, text := make([]value.Row, g.IntN(6)), e.Entity+".BatchGet"
	for i := range keys {
		keys[i] = e.KeyOf(g.known(e))
		text += " " + dynamic.ShowRow(keys[i])
	}
	return step{text: text, call: func(ctx context.Context, m *machine, _ []step) (string, error) {
		rows, err := e.On(m.db).BatchGet(ctx, keys)
		return dynamic.ShowAll(rows), err
	}}
}

// reader makes a list query and spells the answer.
type reader func(ctx context.Context, m *machine, repo dynamic.Repository, query listing) (string, error)

// read returns a step that hands a made-up query with the given paging to call.
func (g *generator) read(e *dynamic.Entity, name string, paging store.BaseListOptions, call reader) step {
	order, p := g.Order(e), dynamic.Always()
	query := listing{Options: paging, OrderBy: order.Terms()}
	o := &query.Options
	o.Preload, o.IncludeDeleted, o.ForUpdate = g.OneIn(4), g.OneIn(3), g.OneIn(10)
	o.SkipLocked = o.ForUpdate && g.OneIn(2)
	if column := dynamic.Pick(g.Maker, e.ColumnsWhere(dynamic.Sortable)); g.OneIn(8) {
		query.Filters = []store.Filter{{Column: column, Value: g.Operand(e, column)}}
	}
	if !g.OneIn(3) {
		p = g.Predicate(e, 3)
	}
	return where(p, func(p dynamic.Predicate) step {
		query := query
		query.Where = p.Spec
		text := fmt.Sprintf("%s.%s %swhere %s by [%s] %s", e.Entity, name, showFilters(e, query.Filters), p.Text, order.Text(e), showOptions(query.Options))
		return step{text: text, call: func(ctx context.Context, m *machine, _ []step) (string, error) {
			return call(ctx, m, e.On(m.db), query)
		}}
	})
}

func (g *generator) paging() store.BaseListOptions {
	maybe := func(oneIn int, below uint64) null.Uint64 {
		if g.OneIn(oneIn) {
			return null.Uint64From(g.Uint64N(below))
		}
		return null.Uint64{}
	}
	return store.BaseListOptions{Limit: maybe(2, 6), Offset: maybe(5, 5), Page: maybe(8, 4)}
}

func readList(ctx context.Context, _ *machine, repo dynamic.Repository, query listing) (string, error) {
	rows, err := repo.List(ctx, query)
	return dynamic.ShowAll(rows), err
}

func (g *generator) list(e *dynamic.Entity) step { return g.read(e, "List", g.paging(), readList) }

func listAll(e *dynamic.Entity) step {
	return step{text: e.Entity + ".List everything", call: func(ctx context.Context, m *machine, _ []step) (string, error) {
		return readList(ctx, m, e.On(m.db), dynamic.Everything())
	}}
}

func (g *generator) count(e *dynamic.Entity) step {
	return g.read(e, "Count", g.paging(), func(ctx context.Context, _ *machine, repo dynamic.Repository, query listing) (string, error) {
		n, err := repo.Count(ctx, query)
		return strconv.FormatUint(n, 10), err
	})
}

func (g *generator) iterate(e *dynamic.Entity) step {
	return g.read(e, "Iterate", g.paging(), func(ctx context.Context, _ *machine, repo dynamic.Repository, query listing) (string, error) {
		var rows []*dynamic.Aggregate
		for a, err := range repo.Iterate(ctx, query) {
			if err != nil {
				return dynamic.ShowAll(rows), err
			}
			rows = append(rows, a)
		}
		return dynamic.ShowAll(rows), nil
	})
}

// walk is a ListPage query whose step recurs, each time after the cursor that it last gave.
type walk struct{ next step }

func (g *generator) page(e *dynamic.Entity) step {
	if len(g.walks) > 0 && !g.OneIn(3) {
		return dynamic.Pick(g.Maker, g.walks).next
	}
	w := new(walk)
	g.walks = append(g.walks, w)
	name, paging := fmt.Sprintf("ListPage (walk %d)", len(g.walks)), store.BaseListOptions{Limit: null.Uint64From(1 + g.Uint64N(3))}
	w.next = g.read(e, name, paging, func(ctx context.Context, m *machine, repo dynamic.Repository, query listing) (string, error) {
		query.Options.After = m.cursors[w]
		rows, next, err := repo.ListPage(ctx, query)
		m.cursors[w] = next
		return dynamic.ShowAll(rows) + "\nnext " + dynamic.Show(value.String(next)), err
	})
	return w.next
}
