package transfer_test

import (
	"context"
	"fmt"
	"log"

	"github.com/isostore/isostore/store/internal/example"
	"github.com/isostore/isostore/store/transfer"
)

// In a project, each side is the DB of a store that infrastructure.Open returns.
func ExampleCopy() {
	ctx := context.Background()
	from, _ := example.Open(ctx, "Attic Books", "Corner Shop")
	to, _ := example.Open(ctx)

	report, err := transfer.Copy(ctx, from, to, transfer.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, table := range report.Tables {
		fmt.Println(table.Name, table.Target)
	}
	// Output: shops 2
}
