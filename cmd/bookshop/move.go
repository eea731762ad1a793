package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/shopspring/decimal"
	"golang.org/x/sync/errgroup"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/infrastructure"
	"github.com/isostore/isostore/internal/usecase"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/transfer"
)

const customers = 4

// runMove does in one process what a service and `isostore move` do in several.
func runMove(ctx context.Context, out io.Writer) error {
	folder, err := os.MkdirTemp("", "bookshop-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	oldURL, newURL := "sqlite:"+filepath.Join(folder, "old.db"), "sqlite:"+filepath.Join(folder, "new.db")

	// This option is all that the service knows of the move.
	db, err := infrastructure.Open(ctx, oldURL, store.WithMoveTo(newURL))
	if err != nil {
		return err
	}
	defer db.Close()
	if err := db.Migrate(ctx); err != nil {
		return err
	}
	shop := usecase.Shop{Stores: db.Stores, Tx: db, Work: db, Now: time.Now}
	admin, err := shop.Found(ctx, "Corner Books", usecase.Person{AuthUID: "owner", Email: "owner@example.com", Name: "Owner"})
	if err != nil {
		return err
	}
	emma := &model.Book{ISBN: "978-0-00-000001-9", Title: "Emma", Price: cents(995), Stock: 1_000_000}
	if err := shop.RegisterBook(ctx, admin.ID, emma); err != nil {
		return err
	}

	var sold atomic.Int64
	var closing atomic.Bool
	group, busy := errgroup.WithContext(ctx)
	for range customers {
		group.Go(func() error {
			account, err := shop.OpenAccount(busy, admin.TenantID, "Customer", cents(1e9), decimal.NewFromInt(50))
			for ; err == nil && !closing.Load(); time.Sleep(10 * time.Millisecond) {
				if _, err = shop.Checkout(busy, account.ID(), usecase.Item{BookID: emma.ID, Copies: 1}); err == nil {
					sold.Add(1)
				}
			}
			return err
		})
	}
	fmt.Fprintf(out, "%d customers buy from a bookshop on old.db.\n", customers)
	group.Go(func() error {
		defer closing.Store(true)
		return move(busy, oldURL, newURL, func(news string) { fmt.Fprintf(out, "%5d sold  %s\n", sold.Load(), news) })
	})
	if err := group.Wait(); err != nil {
		return err
	}

	sales, err := shop.Sales(ctx, admin.TenantID)
	if err != nil {
		return err
	}
	if len(sales) != 1 || sales[0].Copies != sold.Load() {
		return fmt.Errorf("the customers bought %d copies, and the shop has recorded %v", sold.Load(), sales)
	}
	fmt.Fprintf(out, "No checkout failed, and new.db has all %d.\n", sales[0].Copies)
	return nil
}

// move is the operator's part.
func move(ctx context.Context, oldURL, newURL string, say func(string)) error {
	from, err := infrastructure.Open(ctx, oldURL)
	if err != nil {
		return err
	}
	defer from.Close()
	to, err := infrastructure.Open(ctx, newURL)
	if err != nil {
		return err
	}
	defer to.Close()
	there, err1 := transfer.NewMove(from.DB(), to.DB(), transfer.MoveOptions{})
	back, err2 := transfer.NewMove(to.DB(), from.DB(), transfer.MoveOptions{})
	if err := errors.Join(err1, err2); err != nil {
		return err
	}

	if _, err := there.Start(ctx); err != nil {
		return err
	}
	say("start: new.db is copied and verified")
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return there.Follow(ctx) })
	group.Go(func() error {
		for i, m := range []*transfer.Move{there, back, there} {
			pause, _, err := m.Switch(ctx)
			if err != nil {
				return err
			}
			say(fmt.Sprintf("switch: %s takes the writes, after a pause of %v", []string{"new.db", "old.db"}[i%2], pause.Round(time.Millisecond)))
		}
		_, _, err := there.Finish(ctx)
		if err == nil {
			say("finish: the triggers are gone")
		}
		return err
	})
	return group.Wait()
}
