package memory_test

import (
	"context"
	"fmt"
	"log"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/memory"
)

// A project's infrastructure.Open does this, with its schema and each of its engines.
func ExampleEngine() {
	const url = "memory:"
	db, err := store.Open(context.Background(), url, store.Schema{}, []driver.Engine{memory.Engine{}})
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()
	fmt.Println(db.Backend())
	// Output: memory
}
