package store_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/internal/example"
)

// In a project, isostore generate writes the repository, ShopWhere and ListShopQuery.
func ExampleSpec() {
	ctx := context.Background()
	_, shops := example.Open(ctx, "100% Books", "Attic Books", "books & tea", "Corner Shop")

	name := example.ShopWhere.Name
	found, err := shops.List(ctx, example.ListShopQuery{
		Where:   name.Contains("Books").Or(name.HasPrefix("Corner")).And(name.Contains("%").Not()),
		OrderBy: []store.Order[example.Shop]{name.Desc()},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, shop := range found {
		fmt.Println(shop.Name)
	}
	// Output:
	// Corner Shop
	// Attic Books
}

func ExampleBaseRepository_ListPage() {
	ctx := context.Background()
	_, shops := example.Open(ctx, "a", "b", "c")

	query := example.ListShopQuery{BaseListOptions: store.BaseListOptions{Limit: null.Uint64From(2)}}
	for {
		page, next, err := shops.ListPage(ctx, query)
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
	db, shops := example.Open(ctx, "Attic Books")

	err := db.RWTx(ctx, func(ctx context.Context) error {
		if err := shops.Delete(ctx, "Attic Books"); err != nil {
			return err
		}
		return errors.New("second thoughts")
	})
	fmt.Println(err)

	fmt.Println(shops.Count(ctx, example.ListShopQuery{}))
	// Output:
	// second thoughts
	// 1 <nil>
}

func ExampleError() {
	ctx := context.Background()
	_, shops := example.Open(ctx, "Attic Books")

	err := shops.Create(ctx, &example.Shop{Name: "Attic Books"})
	if failure, ok := errors.AsType[*store.Error](err); ok {
		fmt.Println(errors.Is(err, store.ErrDuplicateKey), failure.Entity, failure.Op, failure.Fields)
	}
	// Output: true Shop Create [Name]
}

func ExampleBaseRepository_Select() {
	ctx := context.Background()
	_, shops := example.Open(ctx, "Attic Books", "Corner Books", "Tea Room")

	name := example.ShopWhere.Name
	count, last := store.Count[example.Shop](), name.Max()
	rows, err := shops.Select(ctx, store.Selection[example.Shop]{
		Terms: []store.Term[example.Shop]{count, last},
		Where: name.Contains("Books"),
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(count.Of(rows[0]))
	fmt.Println(last.Of(rows[0]))
	// Output:
	// 2 true
	// Corner Books true
}

// A mock of Select returns rows that are made of the terms that its caller reads.
func ExampleRowOf() {
	count, last := store.Count[example.Shop](), example.ShopWhere.Name.Max()
	row := store.RowOf(count.Cell(0), last.NullCell())

	fmt.Println(row)
	fmt.Println(count.Of(row))
	// Output:
	// {Count(): 0, Name.Max(): NULL}
	// 0 true
}
