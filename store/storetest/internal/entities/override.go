package entities

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"unsafe"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/value"
)

// Override repeats the suite's reads of a table on the project's own repository.
type Override struct {
	Table *driver.Table
	dynamic.Shadow
}

// OverrideOf returns the override whose methods take the generated queries G and L.
func OverrideOf[M, K any, G store.GetQuery[M], L store.ListQuery[M]](mapping *store.Mapping[M, K],
	get func(context.Context, *store.DB, G) (*M, error), list func(context.Context, *store.DB, L) ([]*M, error),
) Override {
	blame := func(method string, err error) error {
		if err == nil {
			return nil
		}
		return fmt.Errorf("the repository's own %s.%s is at fault: %w", mapping.Table.Entity, method, err)
	}
	return Override{mapping.Table, dynamic.Shadow{
		Get: func(ctx context.Context, db *store.DB, lookup store.Lookup[dynamic.Aggregate]) error {
			var query G
			fill(reflect.ValueOf(&query).Elem(), reflect.ValueOf(lookup.Options), query.ToLookup().Filters, lookup.Filters)
			return blame("Get", compareReads(mapping,
				func() ([]*M, error) { return asList(store.NewBaseRepository(db, mapping).Get(ctx, query)) },
				func() ([]*M, error) { return asList(get(ctx, db, query)) }))
		},
		List: func(ctx context.Context, db *store.DB, listing store.Listing[dynamic.Aggregate]) error {
			var query L
			fields, typed := reflect.ValueOf(&query).Elem(), listingOf[M](listing)
			fill(fields, reflect.ValueOf(listing.Options), query.ToListing().Filters, listing.Filters)
			fields.FieldByName("Where").Set(reflect.ValueOf(typed.Where))
			fields.FieldByName("OrderBy").Set(reflect.ValueOf(typed.OrderBy))
			return blame("List", compareReads(mapping,
				func() ([]*M, error) { return store.NewBaseRepository(db, mapping).List(ctx, query) },
				func() ([]*M, error) { return list(ctx, db, query) }))
		},
	}}
}

func asList[M any](m *M, err error) ([]*M, error) { return []*M{m}, err }

// fill sets the fields of a generated query: the options, and then one for each of its
// own filters. It leaves out a wanted filter that the query has no field for.
func fill(query, options reflect.Value, own, wanted []store.Filter) {
	for field, option := range options.Fields() {
		// One by one, since a project with another null package has its own struct of them.
		target := query.Field(0).FieldByName(field.Name)
		target.Set(option.Convert(target.Type()))
	}
	for _, filter := range wanted {
		if i := slices.IndexFunc(own, func(f store.Filter) bool { return f.Column == filter.Column }); i >= 0 {
			setOptional(query.Field(1+i), filter.Value)
		}
	}
}

// setOptional sets a null.X or a nullable.Type, whose value is private.
func setOptional(optional reflect.Value, v value.Value) {
	k := kinds.Of(v.Kind())
	if !k.Storable() {
		return
	}
	plain := reflect.ValueOf(v).MethodByName(k.Go.Accessor).Call(nil)[0]
	for field, member := range optional.Fields() {
		if field.Name == "Valid" {
			member.SetBool(true)
		} else if plain.CanConvert(field.Type) {
			reflect.NewAt(field.Type, unsafe.Pointer(member.UnsafeAddr())).Elem().Set(plain.Convert(field.Type)) //nolint:gosec // The field's own address and type.
		}
	}
}
