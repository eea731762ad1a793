package store_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
	"github.com/isostore/isostore/internal/infrastructure"
	"github.com/isostore/isostore/store"
)

// openShops returns the example application's generated store, with a tenant for each name.
func openShops(ctx context.Context, names ...string) *infrastructure.Store {
	db, err := infrastructure.Open(ctx, "memory:")
	if err != nil {
		log.Fatal(err)
	}
	for _, name := range names {
		if err := db.Tenant.Create(ctx, &model.Tenant{ID: name, Name: name}); err != nil {
			log.Fatal(err)
		}
	}
	return db
}

func ExampleSpec() {
	ctx := context.Background()
	db := openShops(ctx, "100% Books", "Attic Books", "books & tea", "Corner Shop")

	name := repository.TenantWhere.Name
	tenants, err := db.Tenant.List(ctx, repository.ListTenantQuery{
		Where:   name.Contains("Books").Or(name.HasPrefix("Corner")).And(name.Contains("%").Not()),
		OrderBy: []store.Order[model.Tenant]{name.Desc()},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, tenant := range tenants {
		fmt.Println(tenant.Name)
	}
	// Output:
	// Corner Shop
	// Attic Books
}

func ExampleBaseRepository_ListPage() {
	ctx := context.Background()
	db := openShops(ctx, "a", "b", "c")

	query := repository.ListTenantQuery{BaseListOptions: store.BaseListOptions{Limit: null.Uint64From(2)}}
	for {
		page, next, err := db.Tenant.ListPage(ctx, query)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(len(page), "from", page[0].Name)
		if query.After = next; next == "" {
			break
		}
	}
	// Output:
	// 2 from a
	// 1 from c
}

func ExampleDB_RWTx() {
	ctx := context.Background()
	db := openShops(ctx, "Attic Books")

	err := db.RWTx(ctx, func(ctx context.Context) error {
		if err := db.Tenant.Delete(ctx, "Attic Books"); err != nil {
			return err
		}
		return errors.New("second thoughts")
	})
	fmt.Println(err)

	fmt.Println(db.Tenant.Count(ctx, repository.ListTenantQuery{}))
	// Output:
	// second thoughts
	// 1 <nil>
}

func ExampleError() {
	ctx := context.Background()
	db := openShops(ctx, "Attic Books")

	err := db.Tenant.Create(ctx, &model.Tenant{ID: "Attic Books"})
	if failure, ok := errors.AsType[*store.Error](err); ok {
		fmt.Println(errors.Is(err, store.ErrDuplicateKey), failure.Entity, failure.Op, failure.Fields)
	}
	// Output: true Tenant Create [ID]
}
