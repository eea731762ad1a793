package spanner_test

import (
	"context"
	"fmt"
	"log"
	"time"

	googlespanner "cloud.google.com/go/spanner"
	"google.golang.org/api/option"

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

// In a project, the option goes to infrastructure.Open.
func ExampleWithClientOptions() {
	regional := spanner.WithClientOptions(
		option.WithAuthCredentialsFile(option.ServiceAccount, "key.json"),
		option.WithEndpoint("spanner.me-central2.rep.googleapis.com:443"),
	)
	url := "spanner://projects/p/instances/i/databases/shop?role=clerk&priority=low"
	db, err := store.Open(context.Background(), url, store.Schema{}, []driver.Engine{spanner.Engine{}}, regional)
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()
}
