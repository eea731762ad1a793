package repository_test

import (
	"errors"
	"strings"
	"testing"

	"cloud.google.com/go/spanner"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
	"github.com/isostore/isostore/internal/infrastructure"
	"github.com/isostore/isostore/internal/infrastructure/spanner/internal/dbmodel"
	"github.com/isostore/isostore/internal/infrastructure/spanner/internal/marshaller"
	"github.com/isostore/isostore/internal/pkg/transactable"
	"github.com/isostore/isostore/store/storetest/testserver"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// TestRowModels uses them in the ways that the conformance suite does not.
func TestRowModels(t *testing.T) {
	testserver.SkipUnlessSelected(t, "spanner")
	ctx := t.Context()
	db, err := infrastructure.Open(ctx, testserver.Use(t, "spanner").NewDatabase(t))
	must(t, err)
	defer db.Close()
	must(t, db.Migrate(ctx))
	exec := transactable.GetSpannerExecutor(ctx, db.DB())

	// As a parameter, a row model is its columns and no more.
	_, err = exec.Update(ctx, spanner.Statement{
		SQL:    "INSERT INTO tenants (id, name, created_at) SELECT * FROM UNNEST(ARRAY_CONCAT([@one], @values, @pointers))",
		Params: map[string]any{"one": dbmodel.Tenant{ID: "a"}, "values": []dbmodel.Tenant{{ID: "b"}}, "pointers": dbmodel.TenantSlice{{ID: "c", Name: "C"}}},
	})
	must(t, err)
	for _, id := range []string{"a", "b", "c"} {
		must(t, db.Staff.Create(ctx, &model.Staff{ID: id, TenantID: id, AuthUID: id, Role: model.StaffRoleNormal}))
	}

	tenant, err := dbmodel.FindTenant(ctx, exec, "b")
	must(t, err)
	must(t, dbmodel.TenantRels.Staffs.Load(ctx, exec, tenant))
	if m, err := marshaller.TenantToModel(tenant); err != nil || len(m.ReadonlyReference.Staffs) != 1 || m.ReadonlyReference.Staffs[0].ID != "b" {
		t.Errorf("got the tenant %+v, %v", m, err)
	}
	if _, err := dbmodel.FindTenant(ctx, exec, "missing"); !errors.Is(err, repository.ErrNotFound) {
		t.Errorf("a missing tenant gave %v", err)
	}

	query := repository.ListStaffQuery{Where: repository.StaffWhere.ID.Ne("a")}
	query.Preload = true
	parts, err := marshaller.ListStaffSelect(ctx, db.DB(), query)
	must(t, err)
	parts.From += " JOIN tenants ON tenants.id = t.tenant_id"
	parts.Where = append(parts.Where, "tenants.name = @name OR tenants.id = 'a'")
	parts.Params["name"] = "C"
	var got string
	for row, err := range parts.Stream(ctx, exec) {
		must(t, err)
		got += row.ID + row.R().Tenant.Name
	}
	if got != "cC" {
		t.Errorf("streamed %q, want the staff c of the tenant C", got)
	}

	// Google's client prints the fields that it has filled when it meets a column too many.
	wider := dbmodel.Tenants()
	wider.Columns = "'secret' AS name, 1 AS extra"
	_, err = wider.All(ctx, exec)
	if !errors.Is(err, repository.ErrInvalid) || !strings.Contains(err.Error(), "extra") || strings.Contains(err.Error(), "secret") {
		t.Errorf("got %v, want an ErrInvalid that names the columns and holds no value", err)
	}
}
