package main

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/isostore/isostore/internal/domain/repository"
	"github.com/isostore/isostore/internal/infrastructure"
	"github.com/isostore/isostore/internal/usecase"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/transfer"
)

// runMove itself fails if a checkout does, or if one is not recorded.
func TestMoveLosesNoCheckout(t *testing.T) {
	t.Parallel()
	var out strings.Builder
	if err := runMove(t.Context(), &out); err != nil || strings.Count(out.String(), "takes the writes") != 3 {
		t.Errorf("got %v, after:\n%s", err, &out)
	}
}

// Staff.List is hand-written for each backend, and the repositories are taken before the switch.
func TestRepositoriesFollowAMoveToAnotherBackend(t *testing.T) {
	t.Parallel()
	for _, backend := range testserver.Backends(t) {
		if backend == "sqlite" || backend == "memory" {
			continue
		}
		t.Run(backend, func(t *testing.T) {
			t.Parallel()
			ctx, oldURL, newURL := t.Context(), testserver.Use(t, "sqlite").NewDatabase(t), testserver.Use(t, backend).NewDatabase(t)
			must := func(err error) {
				t.Helper()
				if err != nil {
					t.Fatal(err)
				}
			}
			open := func(url string, options ...store.Option) *infrastructure.Store {
				db, err := infrastructure.Open(ctx, url, options...)
				must(err)
				t.Cleanup(func() { must(db.Close()) })
				return db
			}
			db := open(oldURL, store.WithMoveTo(newURL))
			must(db.Migrate(ctx))
			shop, sides := usecase.Shop{Stores: db.Stores, Tx: db, Work: db, Now: time.Now}, []*store.DB{open(oldURL).DB(), open(newURL).DB()}
			for i, inUse := range []string{backend, "sqlite"} {
				move, err := transfer.NewMove(sides[i], sides[1-i], transfer.MoveOptions{Timeout: time.Minute})
				must(err)
				if i == 0 {
					_, err = move.Start(ctx)
					must(err)
				}
				_, _, err = move.Switch(ctx)
				must(err)

				// The first call after a switch is the one that has to find it.
				list := func(ctx context.Context) error {
					staff, err := shop.Stores.Staff.List(ctx, repository.ListStaffQuery{})
					if err == nil && len(staff) != i {
						t.Errorf("got %d staff, want %d", len(staff), i)
					}
					return err
				}
				if i == 0 {
					must(list(ctx))
				} else {
					must(db.RWTx(ctx, list))
				}
				var out strings.Builder
				must(tour(ctx, shop, &out))
				if diff := cmp.Diff(inUse+wantTour, db.Backend()+".\n"+out.String()); diff != "" {
					t.Errorf("output (-want +got):\n%s", diff)
				}
			}
		})
	}
}
