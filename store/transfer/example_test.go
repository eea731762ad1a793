package transfer_test

import (
	"context"
	"fmt"
	"log"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/infrastructure"
	"github.com/isostore/isostore/store/transfer"
)

func ExampleCopy() {
	ctx := context.Background()
	from, err := infrastructure.Open(ctx, "memory:")
	if err != nil {
		log.Fatal(err)
	}
	to, err := infrastructure.Open(ctx, "memory:")
	if err != nil {
		log.Fatal(err)
	}
	if err := from.Tenant.Create(ctx, &model.Tenant{Name: "Corner Books"}); err != nil {
		log.Fatal(err)
	}

	report, err := transfer.Copy(ctx, from.DB(), to.DB(), transfer.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, table := range report.Tables {
		if table.Target > 0 {
			fmt.Println(table.Name, table.Target)
		}
	}
	// Output: tenants 1
}
