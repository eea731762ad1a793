// Bookshop is the reference application. It makes one checkout that commits and
// one that rolls back, on DATABASE_URL or else on the SQLite file bookshop.db.
// With the argument move, it moves between two SQLite files while customers buy.
package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"time"

	"github.com/isostore/isostore/internal/infrastructure"
	"github.com/isostore/isostore/internal/usecase"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	var err error
	if slices.Equal(os.Args[1:], []string{"move"}) {
		err = runMove(ctx, os.Stdout)
	} else {
		err = run(ctx, cmp.Or(os.Getenv("DATABASE_URL"), "sqlite:bookshop.db"), os.Stdout)
	}
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bookshop:", err)
		os.Exit(1)
	}
}

// run is the one place that knows there is a database.
func run(ctx context.Context, url string, out io.Writer) error {
	db, err := infrastructure.Open(ctx, url)
	if err != nil {
		return err
	}
	defer db.Close()
	if err := db.Migrate(ctx); err != nil {
		return err
	}
	fmt.Fprintf(out, "A bookshop on %s.\n", db.Backend())
	return tour(ctx, usecase.Shop{Stores: db.Stores, Tx: db, Work: db, Now: time.Now}, out)
}
