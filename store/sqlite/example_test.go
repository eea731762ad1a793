package sqlite_test

import (
	"context"
	"fmt"
	"log"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/sqlite"
)

// A project's infrastructure.Open does this, with its schema and each of its engines.
func ExampleEngine() {
	const url = "sqlite::memory:"
	db, err := store.Open(context.Background(), url, store.Schema{}, []driver.Engine{sqlite.Engine{}})
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()
	fmt.Println(db.Backend())
	// Output: sqlite
}
