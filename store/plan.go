package store

import (
	"math"
	"math/bits"
	"slices"
	"strings"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// unlimitedRows is more rows than any table has. Two of it still fit an int64, as
// Spanner requires of a limit and an offset together.
const unlimitedRows = 1 << 61

// readPlan is a checked Get or List query.
type readPlan struct {
	driver.Query

	view           *table    // that Query.Table belongs to
	after          value.Row // start beyond these values of OrderBy
	peek           bool      // find out whether more rows follow the Limit
	with           []loadPlan
	preload        bool
	includeDeleted bool
}

func (c *call) planLookup(options BaseGetOptions, filters []Filter) (plan readPlan, err error) {
	t := c.table
	for _, filter := range filters {
		if filter.Value.Present() && slices.Contains(t.Key, filter.Column) {
			if e := checkKeyPart(&t.Columns[filter.Column], filter.Value); e != nil {
				return plan, e
			}
		}
	}
	v := c.db.view(t, options.IncludeDeleted)
	plan = readPlan{preload: options.Preload, includeDeleted: options.IncludeDeleted}
	if plan.Where, err = v.lookupWhere(filters); err != nil {
		return plan, err
	}
	plan.view, plan.Table = v.table, v.Table
	if err = t.checkLookup(filters, options.IncludeDeleted); err != nil {
		return plan, err
	}
	plan.Lock, err = c.lock(options.ForUpdate, options.SkipLocked)
	return plan, err
}

// checkLookup refuses filters that several rows could meet.
func (t *table) checkLookup(filters []Filter, includeDeleted bool) error {
	lookups, covered := t.lookups, func(columns []int) bool { return covers(filters, columns) }
	if includeDeleted {
		lookups = t.identities
	}
	if slices.ContainsFunc(lookups, covered) {
		return nil
	}
	choices := make([]string, len(lookups))
	for i, columns := range lookups {
		choices[i] = strings.Join(t.fields(columns), " and ")
	}
	if live := slices.IndexFunc(t.lookups, covered); live >= 0 {
		return invalidf("with IncludeDeleted the query does not identify one row, since deleted rows may share %s: use List, or set %s",
			strings.Join(t.fields(t.lookups[live]), " and "), strings.Join(choices, ", or "))
	}
	return invalidf("the query does not identify one row: set %s", strings.Join(choices, ", or "))
}

func covers(filters []Filter, columns []int) bool {
	for _, column := range columns {
		if !slices.ContainsFunc(filters, func(f Filter) bool { return f.Column == column && f.Value.Present() }) {
			return false
		}
	}
	return true
}

func planListing[M any](c *call, listing Listing[M]) (plan readPlan, err error) {
	options := listing.Options
	v := c.db.view(c.table, options.IncludeDeleted)
	plan = readPlan{preload: options.Preload, includeDeleted: options.IncludeDeleted}
	// The order comes first, so that what it computes directly follows the stored columns.
	if plan.OrderBy, err = totalOrder(&v, slices.Concat(listing.SortKey, listing.OrderBy)); err != nil {
		return plan, err
	}
	if plan.Where, err = v.where(listing.Filters, listing.Where.node); err != nil {
		return plan, err
	}
	plan.view, plan.Table = v.table, v.Table
	if plan.Limit, plan.Offset, err = limitAndOffset(options); err != nil {
		return plan, err
	}
	if plan.with, err = planLoads(c.db.database, c.table, listing.With, options.IncludeDeleted); err != nil {
		return plan, err
	}
	if options.After != "" {
		if plan.after, err = decodeCursor(plan.Table, plan.OrderBy, options.After); err != nil {
			return plan, err
		}
	}
	c.advise(plan.Query, plan.with)
	plan.Lock, err = c.lock(options.ForUpdate, options.SkipLocked)
	return plan, err
}

// where joins a query's set fields, its spec and the rule for soft-deleted rows.
func (v *view) where(filters []Filter, spec *node) (driver.Cond, error) {
	var room [4]driver.Cond
	conds := room[:0]
	for _, filter := range filters {
		if !filter.Value.Present() {
			continue
		}
		if !v.has(filter.Column) {
			return driver.Cond{}, errForeignField(v.table)
		}
		if e := checkOperand(&v.Columns[filter.Column], filter.Value); e != nil {
			return driver.Cond{}, e
		}
		conds = append(conds, v.equalsExactly(filter.Column, filter.Value))
	}
	if spec != nil {
		cond, err := v.compile(spec, false)
		if err != nil {
			return driver.Cond{}, err
		}
		conds = append(conds, cond)
	}
	if conds = append(conds, v.visible(v.includeDeleted)...); len(conds) == 1 {
		return conds[0], nil
	}
	return allOf(slices.Clone(conds)...), nil
}

// totalOrder returns the terms that matter, with the key to break their ties.
func totalOrder[M any](v *view, orders []Order[M]) ([]driver.Order, error) {
	if len(orders) == 0 {
		return v.keyOrder, nil
	}
	if len(orders) > MaxOrderTerms {
		return nil, limitf("the order has more than %d fields", MaxOrderTerms)
	}
	terms := make([]driver.Order, 0, len(orders)+len(v.Key))
	keyParts, folded, relations := 0, 0, 0
	add := func(term driver.Order) {
		if keyParts == len(v.Key) || slices.ContainsFunc(terms, func(o driver.Order) bool { return o.Column == term.Column }) {
			return
		}
		if terms = append(terms, term); slices.Contains(v.Key, term.Column) {
			keyParts++
		}
	}
	for _, order := range orders {
		if !order.known {
			return nil, invalidf("an Order was not made by Asc or Desc, or a SortKey is not one of the generated constants")
		}
		if order.term.isFolded() {
			if folded++; folded > MaxFoldOrderTerms {
				return nil, limitf("the order has more than %d fields that ignore case", MaxFoldOrderTerms)
			}
		}
		if relations += order.term.relationDepth(); relations > MaxSpecRelations {
			return nil, limitf("the order goes through more than %d relations in all", MaxSpecRelations)
		}
		position, err := v.resolve(order.term)
		if err != nil {
			return nil, err
		}
		if column := &v.Columns[position]; column.Long() {
			return nil, fieldError(ErrInvalid, column, "has no size, so it cannot be sorted: give it one with the size tag")
		}
		add(driver.Order{Column: position, Desc: order.desc})
	}
	for _, term := range v.keyOrder {
		add(term)
	}
	return terms, nil
}

func limitAndOffset(options BaseListOptions) (limit, offset int64, err error) {
	var rows, skipped, overflow uint64
	if options.Limit.Valid {
		rows = options.Limit.Uint64
	}
	switch page := options.Page; {
	case page.Valid && options.Offset.Valid, options.After != "" && (page.Valid || options.Offset.Valid):
		return 0, 0, invalidf("only one of Page, Offset and After may be set")
	case page.Valid && page.Uint64 == 0:
		return 0, 0, invalidf("Page starts at 1")
	case page.Valid && rows == 0:
		return 0, 0, invalidf("Page needs a Limit above 0")
	case page.Valid:
		overflow, skipped = bits.Mul64(page.Uint64-1, rows)
	case options.Offset.Valid:
		skipped = options.Offset.Uint64
	}
	if overflow != 0 || rows > math.MaxInt64 || skipped > math.MaxInt64 {
		return 0, 0, invalidf("Limit, Offset, or Page times Limit overflows an int64")
	}
	return min(int64(rows), unlimitedRows), min(int64(skipped), unlimitedRows), nil
}

func (c *call) lock(forUpdate, skipLocked bool) (driver.Lock, error) {
	switch {
	case skipLocked && !forUpdate:
		return 0, invalidf("SkipLocked needs ForUpdate")
	case !forUpdate:
		return driver.NoLock, nil
	case c.scope == nil || c.scope.readOnly:
		return 0, invalidf("ForUpdate needs an RWTx")
	case skipLocked:
		return driver.ForUpdateSkipLocked, nil
	}
	return driver.ForUpdate, nil
}
