package postgresql_test

import (
	"context"
	"fmt"
	"log"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/postgresql"
)

// A project's infrastructure.Open does this, with its schema and each of its engines.
func ExampleEngine() {
	const url = "postgres://app@localhost:6432/shop?sslmode=disable&statement_cache=0"
	db, err := store.Open(context.Background(), url, store.Schema{}, []driver.Engine{postgresql.Engine{}})
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()
	fmt.Println(db.Backend())
}
