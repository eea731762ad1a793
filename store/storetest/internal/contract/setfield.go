package contract

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/repository"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/infrastructure/mapping"
	"github.com/isostore/isostore/store/value"
)

var setFieldRules = []rule{
	{"SetField copies a field of each row", func(ctx context.Context, t *fixture) {
		samples := batch(fullSample(1), &model.Sample{ID: 2, Int: 7, String: "two"}, fullSample(3))
		create(ctx, t, t.samples, samples...)
		t.changed(2)(t.samples.UpdateWhere(ctx, sampleIs.ID.Lt(3), sampleIs.OptInt.SetField(sampleIs.Int), sampleIs.Text.SetField(sampleIs.String),
			sampleIs.OptTime.SetField(sampleIs.Time), sampleIs.OptDecimal.SetField(sampleIs.Decimal), sampleIs.Doc.SetField(sampleIs.Doc)))
		for _, s := range samples[:2] {
			s.OptInt, s.Text, s.OptTime, s.OptDecimal = null.Int64From(s.Int), s.String, null.TimeFrom(s.Time), &s.Decimal
		}
		holds(ctx, t, t.samples, samples...)
	}},
	{"SetField reads every source before any assignment", func(ctx context.Context, t *fixture) {
		sample := func(id, plain, optional int64) *model.Sample {
			return &model.Sample{ID: id, Int: plain, OptInt: null.Int64From(optional)}
		}
		create(ctx, t, t.samples, sample(1, 10, 11), sample(2, 20, 21))
		all := sampleIs.ID.Gt(0)
		t.changed(2)(t.samples.UpdateWhere(ctx, all, sampleIs.Int.SetField(sampleIs.OptInt), sampleIs.OptInt.SetField(sampleIs.Int)))
		holds(ctx, t, t.samples, sample(1, 11, 10), sample(2, 21, 20))
		t.changed(2)(t.samples.UpdateWhere(ctx, all, sampleIs.Int.Add(1), sampleIs.OptInt.SetField(sampleIs.Int)))
		holds(ctx, t, t.samples, sample(1, 12, 11), sample(2, 22, 21))
		t.changed(2)(t.samples.UpdateWhere(store.InBatches(ctx, 1), all, sampleIs.Int.SetField(sampleIs.ID), sampleIs.OptInt.SetField(sampleIs.Int)))
		holds(ctx, t, t.samples, sample(1, 1, 12), sample(2, 2, 22))
		t.changed(2)(t.samples.UpdateWhere(ctx, all, sampleIs.OptInt.Add(1), sampleIs.Int.SetField(sampleIs.OptInt), sampleIs.OptFloat.Add(1)))
		holds(ctx, t, t.samples, sample(1, 12, 13), sample(2, 22, 23))
	}},
	{"SetField refuses a value that could not be written, and changes nothing", func(ctx context.Context, t *fixture) {
		bad := &model.Sample{ID: 2, Int: 128, Text: strings.Repeat("é", 601), Blob: make([]byte, 17)}
		good := &model.Sample{ID: 1, Int: 127, Text: strings.Repeat("é", 600), Blob: make([]byte, 16), OptInt: null.Int64From(1), OptColor: new(model.Red)}
		create(ctx, t, t.samples, good, bad)
		// Fields of one Go type have one range and one Valid method, so the last three pass for another type.
		column := func(field string) int {
			return slices.IndexFunc(mapping.Sample.Table.Columns, func(c driver.Column) bool { return c.Field == field })
		}
		for field, set := range map[string]store.Assignment[model.Sample]{
			"Int":      sampleIs.Int.SetField(sampleIs.OptInt),
			"Color":    sampleIs.Color.SetField(sampleIs.OptColor),
			"String":   sampleIs.String.SetField(sampleIs.Text),
			"Bytes":    sampleIs.Bytes.SetField(sampleIs.Blob),
			"Int8":     sampleIs.Int8.SetField(store.NewField[model.Sample](column("Int"), value.Int[int8])),
			"OptColor": sampleIs.OptColor.SetField(store.NewField[model.Sample](column("Text"), value.String[model.Color])),
			"Float":    sampleIs.Float.SetField(store.NewField[model.Sample](column("Int"), value.Float[float64])),
		} {
			var refusal error
			t.OK(t.db.RWTx(ctx, func(ctx context.Context) error {
				_, refusal = t.samples.UpdateWhere(ctx, sampleIs.ID.Gt(0), set, sampleIs.Bool.Set(true))
				return nil
			}))
			t.Blames(set.String(), refusal, store.ErrInvalid, field)
		}
		t.Is("a nil field", errorOf(t.samples.UpdateWhere(ctx, sampleIs.ID.Gt(0), sampleIs.Int.SetField(nil))), store.ErrInvalid)
		holds(ctx, t, t.samples, good, bad)
		t.changed(1)(t.samples.UpdateWhere(ctx, sampleIs.OptInt.IsNotNull(), sampleIs.Int.SetField(sampleIs.OptInt),
			sampleIs.Color.SetField(sampleIs.OptColor), sampleIs.String.SetField(sampleIs.Text), sampleIs.Bytes.SetField(sampleIs.Blob)))
		good.Int, good.Color, good.String, good.Bytes = 1, model.Red, good.Text, good.Blob
		holds(ctx, t, t.samples, good, bad)
	}},
	{"SetField keeps unique indexes and references", func(ctx context.Context, t *fixture) {
		ann, bob := &model.Author{ID: "ann", Name: "bob", Email: null.StringFrom("a")}, &model.Author{ID: "bob", Name: "a"}
		create(ctx, t, t.authors, ann, bob)
		all := authorIs.Country.Eq("")
		t.Blames("a value that another gives up", errorOf(t.authors.UpdateWhere(ctx, all, authorIs.Email.SetField(authorIs.Name))), store.ErrDuplicateKey, "Email")
		t.Blames("a missing mentor", errorOf(t.authors.UpdateWhere(ctx, all, authorIs.MentorID.SetField(authorIs.Name))), store.ErrForeignKey, "MentorID")
		t.changed(2)(t.authors.UpdateWhere(ctx, all, authorIs.Email.SetField(authorIs.ID), authorIs.MentorID.SetField(authorIs.ID)))
		for _, author := range batch(ann, bob) {
			author.Email, author.MentorID = null.StringFrom(author.ID), null.StringFrom(author.ID)
		}
		holds(ctx, t, t.authors, ann, bob)
	}},
	{"a refusal in the last of many chunks of an UpdateWhere leaves the first alone", func(ctx context.Context, t *fixture) {
		products := series(210, func(i int) *model.Product {
			name := strconv.Itoa(1000 + i)
			return &model.Product{Shop: name, Code: "a", Barcode: name, Name: "n" + name, Rank: new(int64(i)), Variants: []model.Variant{{}}}
		})
		products[len(products)-1].Name = strings.Repeat("x", 17)
		create(ctx, t, t.products(), products...)
		var refusal error
		t.OK(t.db.RWTx(ctx, func(ctx context.Context) error {
			_, refusal = t.products().UpdateWhere(ctx, repository.ProductRel.Variants.Has(store.Spec[model.Variant]{}), productIs.Barcode.SetField(productIs.Name))
			return nil
		}))
		t.Blames("UpdateWhere", refusal, store.ErrInvalid, "Barcode")
		holds(ctx, t, t.products(), products...)
	}},
}
