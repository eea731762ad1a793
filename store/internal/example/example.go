// Package example stands in for a project's generated code in the examples of store
// and its subpackages. It has one entity, and keeps it in memory.
package example

import (
	"context"
	"log"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/memory"
	"github.com/isostore/isostore/store/value"
)

// Shop is the entity. Its name is its key.
type Shop struct{ Name string }

// ShopWhere has the fields of Shop, for specs, orders and assignments.
var ShopWhere = struct {
	Name store.StringField[Shop, string]
}{
	Name: store.Named(store.NewStringField[Shop](0, value.String[string]), "Name", func(v value.Value) (string, error) { return v.Text(), nil }),
}

// ListShopQuery finds Shops.
type ListShopQuery struct {
	store.BaseListOptions

	OrderBy []store.Order[Shop]
	Where   store.Spec[Shop]
}

// ToListing returns the query as package store takes it.
func (q ListShopQuery) ToListing() store.Listing[Shop] {
	return store.Listing[Shop]{Options: q.BaseListOptions, Where: q.Where, OrderBy: q.OrderBy}
}

var mapping = &store.Mapping[Shop, string]{
	Table: &driver.Table{
		Name:    "shops",
		Entity:  "Shop",
		Columns: []driver.Column{{Name: "name", Field: "Name", Kind: value.KindString, Size: 64}},
		Key:     []int{0},
	},
	Key:    func(name string) value.Row { return value.Row{value.String(name)} },
	Encode: func(shop *Shop) store.Record { return store.Record{Row: value.Row{value.String(shop.Name)}} },
	Decode: func(record store.Record) (*Shop, error) { return &Shop{Name: record.Row[0].Text()}, nil },
}

// Open returns a new database and its repository, with a shop for each name.
func Open(ctx context.Context, names ...string) (*store.DB, store.BaseRepository[Shop, string]) {
	db, err := store.Open(ctx, "memory:", store.Schema{Tables: []*driver.Table{mapping.Table}}, []driver.Engine{memory.Engine{}})
	if err != nil {
		log.Fatal(err)
	}
	shops := store.NewBaseRepository(db, mapping)
	for _, name := range names {
		if err := shops.Create(ctx, &Shop{Name: name}); err != nil {
			log.Fatal(err)
		}
	}
	return db, shops
}
