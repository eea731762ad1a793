package spanner_test

import (
	"context"
	"fmt"
	"log"
	"time"

	googlespanner "cloud.google.com/go/spanner"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/spanner"
)

// In a project, infrastructure.Open and transactable.GetSpannerExecutor make these two calls.
func ExampleExecutor() {
	ctx := context.Background()
	db, err := store.Open(ctx, "spanner://projects/p/instances/i/databases/shop", store.Schema{}, []driver.Engine{spanner.Engine{}})
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()

	fmt.Println(spanner.NewExecutor(ctx, db).Update(ctx, googlespanner.Statement{
		SQL:    "DELETE FROM invitations WHERE expires_at < @now",
		Params: map[string]any{"now": time.Now()},
	}))
}
