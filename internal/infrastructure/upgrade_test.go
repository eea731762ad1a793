package infrastructure

import (
	"context"
	"errors"
	"io/fs"
	"testing"
	"testing/fstest"
	"time"

	"cloud.google.com/go/spanner"
	"github.com/google/go-cmp/cmp"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
	"github.com/isostore/isostore/internal/pkg/transactable"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/testserver"
)

func TestTheFirstReleasesDatabaseMigratesWhole(t *testing.T) {
	for _, backend := range testserver.Backends(t) {
		if backend != "memory" { // It has no migrations.
			t.Run(backend, func(t *testing.T) { testUpgrade(t, backend) })
		}
	}
}

func testUpgrade(t *testing.T, backend string) {
	t.Helper()
	ctx, url := t.Context(), testserver.Use(t, backend).NewDatabase(t)
	first := backend + "/migrations/00001_init.sql"
	text, err := fs.ReadFile(schema.Migrations, first)
	must(t, err)
	old, err := store.Open(ctx, url, store.Schema{Tables: schema.Tables, Migrations: fstest.MapFS{first: {Data: text}}}, engines)
	must(t, err)
	defer old.Close()
	must(t, old.Migrate(ctx))

	// Emails that differ only by case were allowed, so they must stay so.
	then, stores := time.Date(2026, time.March, 1, 0, 0, 0, 0, time.UTC), backends[backend](old)
	staff := model.Staffs{
		{ID: "a", TenantID: "shop", AuthUID: "a", Email: "ann@example.com", Role: model.StaffRoleAdmin},
		{ID: "b", TenantID: "shop", AuthUID: "b", Email: "Ann@example.com", Role: model.StaffRoleNormal},
	}
	must(t, stores.Tenant.Create(ctx, &model.Tenant{ID: "shop", CreatedAt: then}))
	must(t, stores.Staff.BatchCreate(ctx, staff))
	must(t, execute(ctx, old, `INSERT INTO books (id, tenant_id, isbn, title, description, price_amount, price_currency, stock, created_at, version)
		SELECT 'emma', id, '1', 'Emma', '', 0, 'EUR', 3, created_at, 1 FROM tenants`))

	db, err := Open(ctx, url)
	must(t, err)
	defer db.Close()
	must(t, db.Migrate(ctx))
	gotStaff, staffErr := db.Staff.List(ctx, repository.ListStaffQuery{})
	gotBooks, booksErr := db.Book.List(ctx, repository.ListBookQuery{})
	must(t, errors.Join(staffErr, booksErr))
	books := model.Books{{ID: "emma", TenantID: "shop", ISBN: "1", Title: "Emma", Price: model.Money{Currency: "EUR"}, Stock: 3, CreatedAt: then, Version: 1}}
	if diff := cmp.Diff(staff, gotStaff) + cmp.Diff(books, gotBooks); diff != "" {
		t.Errorf("the rows (-want +got):\n%s", diff)
	}
	if err := db.Staff.Create(ctx, &model.Staff{TenantID: "shop", AuthUID: "a", Role: model.StaffRoleNormal}); !errors.Is(err, repository.ErrDuplicateKey) {
		t.Errorf("a clash with a row in place gave %v", err)
	}
}

func execute(ctx context.Context, db *store.DB, statement string) (err error) {
	if db.Backend() == "spanner" {
		_, err = transactable.GetSpannerExecutor(ctx, db).Update(ctx, spanner.Statement{SQL: statement})
	} else {
		_, err = transactable.GetContextExecutor(ctx, db).ExecContext(ctx, statement)
	}
	return err
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
