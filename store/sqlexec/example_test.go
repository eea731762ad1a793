package sqlexec_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/sqlexec"
	"github.com/isostore/isostore/store/sqlite"
)

// A hand-written statement joins the context's transaction, and gets the store's errors.
func ExampleNew() {
	ctx := context.Background()
	db, err := store.Open(ctx, "sqlite::memory:", store.Schema{}, []driver.Engine{sqlite.Engine{}})
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()

	err = db.ROTx(ctx, func(ctx context.Context) error {
		_, err := sqlexec.New(ctx, db).ExecContext(ctx, "DELETE FROM books WHERE stock = ?", 0)
		return err
	})
	fmt.Println(errors.Is(err, store.ErrReadOnly))
	// Output: true
}
