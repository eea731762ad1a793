package store

import (
	"fmt"
	"slices"
	"strings"
)

// Load names a relation of M for the With of a query, which loads it into ReadonlyReference.
// It is made by the Load method of a field of a generated Rel variable, and is immutable.
type Load[M any] struct{ load *load }

// anyModel stands for an entity whose type is not at hand.
type anyModel struct{}

// load holds no function, so that mocks can compare two with reflect.DeepEqual.
type load struct {
	join  Join
	query *Listing[anyModel] // nil if the caller's was, or if a limit is passed

	// These are summed as loads are built, so that one which shares its parts many
	// times over is refused without being walked.
	depth, count int
}

// Load loads the row that M refers to, if it matches the query; see [ToMany.Load].
func (r ToOne[M, R]) Load(query ListQuery[R]) Load[M] { return Load[M]{newLoad(r.join, query)} }

// Load loads the related rows that match the query, in its order. Its Limit is for each M,
// and its With loads further. Page, Offset, After, Preload and the locks are [ErrInvalid].
func (r ToMany[M, R]) Load(query ListQuery[R]) Load[M] { return Load[M]{newLoad(r.join, query)} }

func newLoad[R any](join Join, query ListQuery[R]) *load {
	l := &load{join: join, depth: 1, count: 1}
	if isNil(query) {
		return l
	}
	typed := query.ToListing()
	depth, count := sizeOf(typed.With)
	if l.depth, l.count = depth+1, count+1; checkLoadSize(l.depth, l.count) != nil {
		return l
	}
	l.query = &Listing[anyModel]{
		Options: typed.Options, Filters: slices.Clone(typed.Filters), FilterFields: typed.FilterFields, Where: Spec[anyModel](typed.Where),
	}
	for _, order := range slices.Concat(typed.SortKey, typed.OrderBy) {
		l.query.OrderBy = append(l.query.OrderBy, Order[anyModel](order))
	}
	for _, nested := range typed.With {
		l.query.With = append(l.query.With, Load[anyModel](nested))
	}
	return l
}

func sizeOf[M any](with []Load[M]) (depth, count int) {
	for _, l := range with {
		if l.load != nil {
			depth, count = max(depth, l.load.depth), min(count+l.load.count, MaxLoads+1)
		}
	}
	return depth, count
}

func checkLoadSize(depth, count int) error {
	switch {
	case depth > MaxLoadDepth:
		return limitf("With nests deeper than %d levels", MaxLoadDepth)
	case count > MaxLoads:
		return limitf("With has more than %d loads in all", MaxLoads)
	}
	return nil
}

// String returns the load much as it is written, such as Topics.Load({Limit: 3, OrderBy: [Votes.Desc()]}).
func (l Load[M]) String() string {
	switch {
	case l.load == nil:
		return "Load{}"
	case checkLoadSize(l.load.depth, l.load.count) != nil:
		return l.load.join.Name + ".Load(<past the limits>)"
	case l.load.query == nil:
		return l.load.join.Name + ".Load(nil)"
	}
	return l.load.join.Name + ".Load({" + strings.Join(setFields(l.load.query), ", ") + "})"
}

// MarshalJSON shows the load, for logs and golden files. It cannot be read back.
func (l Load[M]) MarshalJSON() ([]byte, error) { return shown(l.load != nil, l) }

func setFields(query *Listing[anyModel]) (fields []string) {
	add := func(set bool, name string, value any) {
		if set {
			fields = append(fields, fmt.Sprintf("%s: %v", name, value))
		}
	}
	names, o := strings.Fields(query.FilterFields), query.Options
	for i, filter := range query.Filters {
		field := term{column: filter.Column}
		if i < len(names) {
			field.name = names[i]
		}
		add(filter.Value.Present(), field.String(), literal(filter.Value))
	}
	add(query.Where.node != nil, "Where", query.Where)
	add(query.OrderBy != nil, "OrderBy", query.OrderBy)
	add(o.Limit.Valid, "Limit", o.Limit.Uint64)
	add(o.IncludeDeleted, "IncludeDeleted", true)
	add(refusedInLoad(o) != "", refusedInLoad(o), "<refused>")
	add(query.With != nil, "With", query.With)
	return fields
}

// refusedInLoad names an option that is set, and has no meaning for the rows of a relation.
func refusedInLoad(o BaseListOptions) string {
	switch {
	case o.Page.Valid:
		return "Page"
	case o.Offset.Valid:
		return "Offset"
	case o.After != "":
		return "After"
	case o.Preload:
		return "Preload"
	case o.ForUpdate:
		return "ForUpdate"
	case o.SkipLocked:
		return "SkipLocked"
	}
	return ""
}
