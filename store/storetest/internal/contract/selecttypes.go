package contract

import (
	"context"
	"fmt"
	"math"
	"net/netip"
	"time"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/repository"
	"github.com/isostore/isostore/store/value"
)

type parcelSelect = repository.SelectParcelQuery

var parcelCount = store.Count[model.Parcel]()

var selectTypeRules = []rule{
	{"converted types and the parts of value objects are grouped and measured in their stored form", func(ctx context.Context, t *fixture) {
		a, b, c := t.newParcel("a"), t.newParcel("b"), t.newParcel("c")
		a.Weight, a.Scans, a.Code, a.Price, a.Origin = 0.5, math.MaxInt64-1, "az", model.UncheckedPrice(5, "EUR"), netip.MustParseAddr("::1")
		b.Weight, b.Scans, b.Code, b.Price, b.Digest = 0.1, 1, "by", model.UncheckedPrice(8, "EUR"), [4]byte{1, 2, 3, 4}
		create(ctx, t, t.parcels(), a, b, c)
		p := parcelIs
		selects(ctx, t, t.parcels(), "groups of a conversion", parcelSelect{Terms: termsOf[model.Parcel](p.Code, parcelCount)}, "NULL, 1", "by, 1", "az, 1")
		selects(ctx, t, t.parcels(), "groups of a part", parcelSelect{Terms: termsOf[model.Parcel](p.PriceCurrency, p.PriceCents.Avg(), p.Weight.TimesInt(p.PriceCents).Max())},
			"NULL, NULL, NULL", "EUR, 6.5, 2.5")
		rows, err := t.parcels().Select(ctx, parcelSelect{
			Terms:  termsOf[model.Parcel](p.ID.Max(), p.Code.Min(), p.Origin.Max(), p.Digest.Max(), p.Weight.Max(), p.Weight.Sum(), p.Scans.Max(), p.Scans.Sum()),
			Having: p.Code.Max().Eq("az").And(p.Weight.Max().Gt(0.1)),
		})
		t.OK(err)
		equal(t, "the rows", len(rows), 1)
		gives(t, rows[0], p.ID.Max(), c.ID)
		gives(t, rows[0], p.Code.Min(), "by")
		gives(t, rows[0], p.Digest.Max(), b.Digest)
		gives(t, rows[0], p.Weight.Max(), 0.5)
		gives(t, rows[0], p.Weight.Sum(), 0.5+float64(b.Weight))
		gives(t, rows[0], p.Scans.Max(), math.MaxInt64-1)
		gives(t, rows[0], p.Scans.Sum(), math.MaxInt64)
		origin, _ := p.Origin.Max().Of(rows[0])
		t.True("an address is read by its own method", origin == a.Origin)
	}},
	{"a date is grouped and measured, and cut to its month or its year", func(ctx context.Context, t *fixture) {
		parcels := []*model.Parcel{t.newParcel("none")}
		for i, day := range []model.Day{"2024-02-29", "2024-02-01", "2024-12-31", "0001-12-31", "9999-12-31"} {
			parcels = append(parcels, t.newParcel(fmt.Sprint(i)))
			parcels[i+1].Due = &day
		}
		create(ctx, t, t.parcels(), parcels...)
		// As it is generated for a civil.Date.
		due := store.Named(store.NewOptionalField[model.Parcel](parcelColumn("Due"), value.Date[value.CivilDate]), "Due",
			func(v value.Value) (value.CivilDate, error) { return v.Date(), nil })
		month := store.Month(due)
		selects(ctx, t, t.parcels(), "years", parcelSelect{Terms: termsOf[model.Parcel](store.Year(due), parcelIs.Due.Max(), month.CountDistinct())},
			"NULL, NULL, 0", "{1 January 1}, 0001-12-31, 1", "{2024 January 1}, 2024-12-31, 2", "{9999 January 1}, 9999-12-31, 1")
		selects(ctx, t, t.parcels(), "days of a month", parcelSelect{
			Terms: termsOf[model.Parcel](month, parcelIs.Due, parcelCount), Where: month.Eq(value.CivilDate{Year: 2024, Month: time.February, Day: 1}),
		}, "{2024 February 1}, 2024-02-01, 1", "{2024 February 1}, 2024-02-29, 1")
	}},
}
