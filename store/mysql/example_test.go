package mysql_test

import (
	"context"
	"fmt"
	"log"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/mysql"
)

// A project's infrastructure.Open does this, with its schema and each of its engines.
func ExampleEngine() {
	const url = "mysql://app@localhost:3306/shop?pool_max_conns=10"
	db, err := store.Open(context.Background(), url, store.Schema{}, []driver.Engine{mysql.Engine{}})
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()
	fmt.Println(db.Backend())
}
