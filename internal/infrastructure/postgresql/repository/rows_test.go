package repository_test

import (
	"database/sql"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/aarondl/sqlboiler/v4/boil"
	"github.com/aarondl/sqlboiler/v4/queries/qm"
	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
	"github.com/isostore/isostore/internal/infrastructure"
	"github.com/isostore/isostore/internal/infrastructure/postgresql/internal/dbmodel"
	"github.com/isostore/isostore/internal/infrastructure/postgresql/internal/marshaller"
	"github.com/isostore/isostore/internal/pkg/transactable"
	"github.com/isostore/isostore/store/rowmodel/boilrows"
	"github.com/isostore/isostore/store/sqlexec"
	"github.com/isostore/isostore/store/storetest/testserver"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// TestRowModels uses sqlboiler in the ways that the conformance suite does not. It runs
// on PostgreSQL, whose numbered parameters are the easiest to get wrong.
func TestRowModels(t *testing.T) {
	testserver.SkipUnlessSelected(t, "postgresql")
	ctx := t.Context()
	db, err := infrastructure.Open(ctx, testserver.Use(t, "postgresql").NewDatabase(t))
	must(t, err)
	defer db.Close()
	must(t, db.Migrate(ctx))
	exec := transactable.GetContextExecutor(ctx, db.DB())

	// More tenants than one statement of a loader takes, each with one member of staff.
	const tenants = 5100
	var shops model.Tenants
	var staff model.Staffs
	for i := range tenants {
		id := fmt.Sprintf("%04d", i)
		shops = append(shops, &model.Tenant{ID: id, Name: "shop " + id})
		staff = append(staff, &model.Staff{ID: id, TenantID: id, AuthUID: id, Role: model.StaffRoleNormal})
	}
	staff[1].DeletedAt = null.TimeFrom(time.Unix(1, 0))
	must(t, errors.Join(db.Tenant.BatchCreate(ctx, shops), db.Staff.BatchCreate(ctx, staff)))

	t.Run("a new row gets a key and a version, and can be saved", func(t *testing.T) {
		book := &model.Book{TenantID: "0000", ISBN: "1"}
		row, err := marshaller.BookToDBModel(book)
		must(t, err)
		must(t, row.Insert(ctx, exec, boil.Infer()))
		if book.ID != "" || book.Version != 0 || row.Version != 1 {
			t.Errorf("the model is %+v, and the row %+v", book, row)
		}
		book, err = marshaller.BookToModel(row)
		must(t, err)
		must(t, db.Book.Save(ctx, book))
		if row, err = dbmodel.FindBook(ctx, exec, book.ID, dbmodel.BookColumns.Version); err != nil || *row != (dbmodel.Book{Version: 2}) {
			t.Errorf("its version alone is %+v, %v", row, err)
		}
		if _, err := dbmodel.FindBook(ctx, exec, "missing"); err != sql.ErrNoRows { //nolint:errorlint // As sqlboiler's users compare it.
			t.Errorf("a missing book gave %v", err)
		}
	})

	t.Run("what is missing is an error", func(t *testing.T) {
		_, getErr := marshaller.GetStaffMods(ctx, db.DB(), nil)
		_, listErr := marshaller.ListStaffMods(ctx, db.DB(), nil)
		var streamErr error
		for _, err := range boilrows.Stream[dbmodel.Staff](ctx, db.DB(), nil) {
			streamErr = err
		}
		for what, err := range map[string]error{"Get": getErr, "List": listErr, "Stream": streamErr, "Scan": sqlexec.Row{}.Scan()} {
			if !errors.Is(err, repository.ErrInvalid) {
				t.Errorf("%s gave %v, want ErrInvalid", what, err)
			}
		}
	})

	t.Run("loads nest and take mods, and the model is one level deep", func(t *testing.T) {
		rows, err := dbmodel.Staffs(qm.OrderBy("id"),
			qm.Load(qm.Rels(dbmodel.StaffRels.Tenant, dbmodel.TenantRels.Staffs), dbmodel.StaffWhere.ID.NEQ("0000"))).All(ctx, exec)
		must(t, err)
		models, err := marshaller.StaffsToModel(rows)
		must(t, err)
		for i, m := range models {
			if tenant := m.ReadonlyReference.Tenant; tenant.ID != m.ID || tenant.ReadonlyReference != nil || len(rows[i].R.Tenant.R.Staffs) != min(i, 1) {
				t.Fatalf("%s has the tenant %+v, whose row has %d staff", m.ID, tenant, len(rows[i].R.Tenant.R.Staffs))
			}
		}
		if len(models) != tenants {
			t.Errorf("got %d models", len(models))
		}
	})

	t.Run("loads fill whatever holds a row model", func(t *testing.T) {
		type wider struct {
			dbmodel.Staff `boil:",bind"`
		}
		var (
			one   wider
			many  []*wider
			named dbmodel.StaffSlice
		)
		for _, target := range []any{&one, &many, &named} {
			must(t, dbmodel.Staffs(qm.Load(dbmodel.StaffRels.Tenant), qm.Limit(1)).Bind(ctx, exec, target))
		}
		if one.R.GetTenant() == nil || many[0].R.GetTenant() == nil || named[0].R.GetTenant() == nil {
			t.Error("a tenant was not loaded")
		}
	})

	t.Run("a standard query goes with joins, other mods and a stream", func(t *testing.T) {
		query := repository.ListStaffQuery{Where: repository.StaffWhere.ID.In("0000", "0001", "0002").Or(repository.StaffWhere.ID.Gt("1000"))}
		query.Preload = true
		mods, err := marshaller.ListStaffMods(ctx, db.DB(), query)
		must(t, err)
		join := qm.InnerJoin("tenants ON tenants.id = staffs.tenant_id AND tenants.name <> ?", "shop 0000")
		other := qm.Expr(qm.Where("tenants.name < ?", "shop 5000"))
		const want = 1 + 3999 // 0002, and 1001 to 4999
		if n, err := dbmodel.Staffs(join, mods.Where, other).Count(ctx, exec); n != want || err != nil {
			t.Errorf("counted %d, %v; want %d", n, err, want)
		}
		n, last := 0, ""
		for row, err := range boilrows.Stream[dbmodel.Staff](ctx, db.DB(), dbmodel.Staffs(join, other, mods).Query) {
			if must(t, err); row.ID <= last || row.R.Tenant.ID != row.TenantID {
				t.Fatalf("after %s came %+v", last, row)
			}
			n, last = n+1, row.ID
		}
		if n != want {
			t.Errorf("streamed %d rows, want %d", n, want)
		}
	})
}
