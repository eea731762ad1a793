package infrastructure

import (
	"encoding/json"
	"errors"
	"math"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/uuid"
	"github.com/shopspring/decimal"
	"github.com/volatiletech/null/v8"

	"example.com/shop/internal/domain/model"
	"example.com/shop/internal/domain/repository"
	"example.com/shop/internal/pkg/nullable"
)

// afterFirst is the cursor that version 1 gave for a page of one, by Decimal.
const afterFirst = "Ab0LU-wHDC0wLjAwMDAwMDAwMQgkNmJhN2I4MTAtOWRhZC0xMWQxLTgwYjQtMDBjMDRmZDQzMGM4u3mplQ"

// samples are the rows of sample.db, by Decimal.
func samples() model.Samples {
	last := time.Date(9999, 12, 31, 23, 59, 59, 999_999_000, time.UTC)
	exact := decimal.RequireFromString
	return model.Samples{
		{
			ID: uuid.NameSpaceDNS, Int: math.MinInt32, Int8: math.MinInt8, Int16: math.MinInt16, Int32: math.MinInt32, Int64: math.MinInt64,
			Float: math.SmallestNonzeroFloat64, Decimal: exact("-0.000000001"), Version: 1,
		},
		{
			ID: uuid.NameSpaceURL, Bytes: []byte{}, Decimal: exact("9.5"), Tags: []string{}, Raw: json.RawMessage("null"),
			OptString: null.StringFrom(""), OptBool: null.BoolFrom(false), OptInt: null.Int64From(0), OptFloat: new(0.0),
			OptTime: new(time.Time), OptDecimal: new(decimal.Zero), OptColor: nullable.TypeFrom[model.Color](""),
			DeletedAt: null.TimeFrom(time.Date(2024, 6, 1, 12, 0, 0, 0, time.UTC)), Version: 1,
		},
		{
			ID: uuid.NameSpaceOID, String: "é 😀 ", Text: "two\r\nlines", Bool: true,
			Int: math.MaxInt32, Int8: math.MaxInt8, Int16: math.MaxInt16, Int32: math.MaxInt32, Int64: math.MaxInt64,
			Uint8: math.MaxUint8, Uint16: math.MaxUint16, Uint32: math.MaxUint32, Float: math.MaxFloat64, Bytes: []byte{0, 0xff},
			Time: last, Decimal: exact("12345678901234567890123456789.123456789"), Color: "red",
			Tags: []string{"<b>", "a"}, Raw: json.RawMessage(`{"z": 1.0,  "a": 123456789012345678901234567890}`),
			Price: model.Money{Amount: exact("12.5"), Currency: "EUR"}, Parts: []model.Part{{Name: "z"}, {Name: "a"}},
			OptString: null.StringFrom("x"), OptBool: null.BoolFrom(true), OptInt: null.Int64From(-1), OptFloat: new(0.1),
			OptTime: &last, OptDecimal: new(exact("-1.5")), OptColor: nullable.TypeFrom[model.Color]("blue"),
			ParentID: &uuid.NameSpaceDNS, Version: 1,
		},
	}
}

func TestSample(t *testing.T) {
	ctx := t.Context()
	db, err := Open(ctx, "sqlite:../../sample.db")
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	if err := db.Migrate(ctx); err != nil {
		t.Fatal(err)
	}

	query := repository.ListSampleQuery{SortKey: nullable.TypeFrom(model.SampleSortKeyDecimalAsc)}
	query.IncludeDeleted = true
	for cursor, want := range map[string]model.Samples{"": samples(), afterFirst: samples()[1:]} {
		query.After = cursor
		got, err := db.Sample.List(ctx, query)
		if diff := cmp.Diff(want, got, cmp.AllowUnexported(nullable.Type[model.Color]{})); err != nil || diff != "" {
			t.Errorf("after %q: %v (-want +got):\n%s", cursor, err, diff)
		}
	}

	// Today's encoding of a filter or a key must meet what was stored then.
	is, full := repository.SampleWhere, samples()[2]
	same := is.Time.Eq(full.Time).And(is.Decimal.Eq(full.Decimal)).And(is.Bytes.Eq(full.Bytes)).And(is.ParentID.Eq(*full.ParentID))
	if n, err := db.Sample.Count(ctx, repository.ListSampleQuery{Where: same}); n != 1 || err != nil {
		t.Errorf("a filter by stored values found %d, %v; want 1", n, err)
	}
	if err := db.Vote.Create(ctx, &model.Vote{SampleID: full.ID, Voter: "ann"}); !errors.Is(err, repository.ErrDuplicateKey) {
		t.Errorf("a second vote: got %v, want ErrDuplicateKey", err)
	}
	if err := db.Sample.Update(ctx, full); err != nil {
		t.Error(err)
	}
}
