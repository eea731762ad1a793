package infrastructure

import (
	"context"
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.com/shop/internal/domain/model"
	"example.com/shop/internal/domain/repository"
	"example.com/shop/internal/pkg/nullable"
)

// TestStored reads the databases that STORED_URLS names, a line each, and leaves them as they are.
func TestStored(t *testing.T) {
	for _, url := range strings.Split(os.Getenv("STORED_URLS"), "\n") {
		db, err := Open(t.Context(), url)
		if err != nil {
			t.Fatal(err)
		}
		t.Run(db.Backend(), func(t *testing.T) {
			defer db.Close()
			checkStored(t, db)
		})
	}
}

// fill is what version 1 ran to make the databases that the folder stored holds.
func fill(ctx context.Context, db *Store) error {
	return errors.Join(db.Sample.BatchCreate(ctx, samples()), db.Vote.Cast(ctx, &model.Vote{SampleID: samples()[2].ID, Voter: "ann"}))
}

func checkStored(t *testing.T, db *Store) {
	ctx, full := t.Context(), samples()[2]
	same := func(what string, got, want model.Samples, err error) {
		t.Helper()
		if diff := cmp.Diff(want, got, cmp.AllowUnexported(nullable.Type[model.Color]{})); err != nil || diff != "" {
			t.Errorf("%s: %v (-want +got):\n%s", what, err, diff)
		}
	}
	// If the ledger were not understood, this would create the tables again, and fail.
	if err := db.Migrate(ctx); err != nil {
		t.Fatal(err)
	}
	if db.Backend() == "memory" {
		if err := fill(ctx, db); err != nil {
			t.Fatal(err)
		}
	}

	query := repository.ListSampleQuery{SortKey: nullable.TypeFrom(model.SampleSortKeyDecimalAsc)}
	query.IncludeDeleted = true
	got, err := db.Sample.List(ctx, query)
	same("the rows", got, samples(), err)
	query.After = afterFirst
	got, err = db.Sample.List(ctx, query)
	same("the rows after the cursor", got, samples()[1:], err)
	is := repository.SampleWhere
	got, err = db.Sample.List(ctx, repository.ListSampleQuery{Where: is.Time.Eq(full.Time).And(is.Decimal.Eq(full.Decimal)).And(is.Bytes.Eq(full.Bytes))})
	same("a filter by stored values", got, model.Samples{full}, err)

	err = db.RWTx(ctx, func(ctx context.Context) error {
		changed := samples()[2]
		changed.Parts[0].Name = "changed"
		if err := errors.Join(db.Sample.Update(ctx, changed), db.Vote.Cast(ctx, &model.Vote{SampleID: full.ID, Voter: "bo"})); err != nil {
			return err
		}
		choice, err := db.Vote.Choice(ctx, "bo")
		same("a hand-written query", model.Samples{choice}, model.Samples{changed}, err)
		return db.Vote.Cast(ctx, &model.Vote{SampleID: full.ID, Voter: "ann"})
	})
	if !errors.Is(err, repository.ErrDuplicateKey) {
		t.Errorf("a second vote: got %v, want ErrDuplicateKey", err)
	}
}
