package contract

import (
	"context"
	"database/sql"
	"errors"
	"math"
	"net/netip"
	"slices"
	"strings"

	"github.com/google/go-cmp/cmp"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/repository"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/infrastructure/mapping"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/pkg/nullable"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/value"
)

type parcelQuery = repository.ListParcelQuery

var parcelIs = repository.ParcelWhere

var typeRules = []rule{
	{"converted types and value objects are read back equal", func(ctx context.Context, t *fixture) {
		empty := t.newParcel("a")
		zeros := t.newParcel("b")
		zeros.Price, zeros.Hints, zeros.Secret, zeros.Note.Valid = &model.Price{}, &model.Hints{}, new(model.Sealed), true
		full := &model.Parcel{
			Replace: &empty.ID, Due: new(model.Day("2024-02-29")), Digest: [4]byte{0, 255}, Weight: 0.1, Scans: math.MaxInt64,
			Code: "ab", Secret: new(model.Sealed("hunter")), Origin: netip.MustParseAddr("2001:db8::1"),
			Note: model.Remark{NullString: sql.NullString{String: "fragile", Valid: true}},
			Stay: model.Window{From: 1, To: 2}, Price: model.UncheckedPrice(5, "EUR"), Hints: &model.Hints{Floor: new(int64(3))},
			Stops: []model.Window{{From: 3, To: 4}},
		}
		create(ctx, t, t.parcels(), empty, zeros, full)
		t.True("the auto key was made by its constructor", len(full.ID.Value()) == 36)
		for _, want := range []*model.Parcel{empty, zeros, full} {
			got := get(ctx, t, t.parcels(), repository.GetParcelQuery{ID: nullable.TypeFrom(want.ID)})
			equal(t, "the difference", cmp.Diff(want, got, cmp.Comparer(func(a, b netip.Addr) bool { return a == b })), "")
		}
	}},
	{"a type's own conversion is used in writes, filters and orders", func(ctx context.Context, t *fixture) {
		for id, code := range map[string]model.Reversed{"a": "az", "b": "by", "c": ""} {
			parcel := t.newParcel(id)
			parcel.Code, parcel.Origin = code, netip.MustParseAddr("::"+id)
			create(ctx, t, t.parcels(), parcel)
		}
		stored := list(ctx, t, t.storedParcels().BaseRepository, dynamic.Everything())
		equal(t, "the stored code", stored[0].Row[parcelColumn("Code")], value.String("za"))
		t.findsParcels(ctx, parcelQuery{Where: parcelIs.Code.Eq("az")}, "a")
		t.findsParcels(ctx, parcelQuery{Where: parcelIs.Code.In("", "by")}, "bc")
		t.findsParcels(ctx, parcelQuery{Where: parcelIs.Code.IsNull()}, "c")
		t.findsParcels(ctx, parcelQuery{Where: parcelIs.Origin.Eq(netip.MustParseAddr("0::b"))}, "b")
		t.findsParcels(ctx, parcelQuery{OrderBy: []store.Order[model.Parcel]{parcelIs.Code.Asc()}}, "cba")
		t.changed(1)(t.parcels().UpdateWhere(ctx, parcelIs.Code.IsNull(), parcelIs.Code.Set("xa")))
		t.findsParcels(ctx, parcelQuery{Where: parcelIs.Code.Lt("by")}, "c")
	}},
	{"what a type could not read back is refused, and not quoted", func(ctx context.Context, t *fixture) {
		for _, c := range []struct {
			field string
			spoil func(*model.Parcel)
		}{
			{"Due", func(p *model.Parcel) { p.Due = new(model.Day("2024-13-45")) }},
			{"Weight", func(p *model.Parcel) { p.Weight = float32(math.Inf(1)) }},
			{"Scans", func(p *model.Parcel) { p.Scans = 1 << 63 }},
			{"Code", func(p *model.Parcel) { p.Code = "refused" }},
			{"Code", func(p *model.Parcel) { p.Code = "panic" }},
			{"PriceCents", func(p *model.Parcel) { p.Price = model.UncheckedPrice(-45, "EUR") }},
			{"PriceCents", func(p *model.Parcel) { p.Price = model.UncheckedPrice(45, "eur") }},
			{"From", func(p *model.Parcel) { p.Stops = []model.Window{{}, {From: 45}} }},
		} {
			parcel := t.newParcel("a")
			c.spoil(parcel)
			err := t.parcels().Create(ctx, parcel)
			t.Blames("Create with a bad "+c.field, err, store.ErrInvalid, c.field)
			t.hides(err, "45", "refused is", "panic is")
		}
		for field, spec := range map[string]store.Spec[model.Parcel]{
			"Scans": parcelIs.Scans.Lt(1 << 63), "Code": parcelIs.Code.Eq("panic"), "Secret": parcelIs.Secret.Eq("hunter"),
		} {
			t.Blames("a filter on "+field, errorOf(t.parcels().Count(ctx, parcelQuery{Where: spec})), store.ErrInvalid, field)
		}
		t.findsParcels(ctx, parcelQuery{}, "")

		parcel := t.newParcel("a")
		parcel.Scans = math.MaxInt64
		create(ctx, t, t.parcels(), parcel)
		for field, add := range map[string]store.Assignment[model.Parcel]{"Scans": parcelIs.Scans.Add(1), "Weight": parcelIs.Weight.Add(0.1)} {
			t.Blames("Add to "+field, errorOf(t.parcels().UpdateWhere(ctx, parcelIs.ID.Eq(parcel.ID), add)), store.ErrInvalid, field)
		}
	}},
	{"a stored value that its type refuses is an error that names the field", func(ctx context.Context, t *fixture) {
		parcel := t.newParcel("a")
		create(ctx, t, t.parcels(), parcel)
		// Another program writes it, and knows nothing of the conversion.
		table := mapping.Parcel.Table
		set := []driver.Assignment{{Column: parcelColumn("Secret"), Value: value.String("hunter")}}
		t.OK(errorOf(t.db.Driver().Update(ctx, table, driver.Cond{Op: driver.IsNotNull}, set)))
		for call, err := range map[string]error{
			"List":   errorOf(t.parcels().List(ctx, parcelQuery{})),
			"Select": errorOf(t.parcels().Select(ctx, repository.SelectParcelQuery{Terms: termsOf[model.Parcel](parcelIs.Secret)})),
		} {
			t.Blames(call, err, store.ErrInvalid, "Secret")
			t.hides(err, "hunter")
			t.True(call+" keeps the cause", errors.Unwrap(err) != nil && errors.Unwrap(err).Error() == "hunter is in the clear")
		}
	}},
	{"UpdateWhere leaves each value object valid and whole", func(ctx context.Context, t *fixture) {
		a, b := t.newParcel("a"), t.newParcel("b")
		a.Stay.To, a.Price, b.Stay.To = 9, model.UncheckedPrice(5, "EUR"), 5
		create(ctx, t, t.parcels(), a, b)
		all, first := parcelIs.Scans.Eq(0), parcelIs.ID.Eq(a.ID)
		refused := func(field string, where store.Spec[model.Parcel], set ...store.Assignment[model.Parcel]) {
			t.Helper()
			t.Blames(set[0].String(), errorOf(t.parcels().UpdateWhere(ctx, where, set...)), store.ErrInvalid, field)
		}
		refused("Stay", all, parcelIs.StayFrom.Set(7))
		refused("Stay", all, parcelIs.StayTo.Add(-6))
		refused("Stay", all, parcelIs.StayFrom.Set(2), parcelIs.StayTo.Set(1))
		refused("Price", all, parcelIs.PriceCents.Set(1))
		refused("Price", first, parcelIs.PriceCents.Add(-6))
		refused("Price", first, parcelIs.PriceCents.SetNull())
		refused("Hints", first, parcelIs.HintsFloor.Set(1))
		t.findsParcels(ctx, parcelQuery{Where: parcelIs.StayFrom.Eq(0).And(parcelIs.StayTo.Ge(5), parcelIs.PriceCents.Ne(1))}, "ab")

		t.changed(2)(t.parcels().UpdateWhere(ctx, all, parcelIs.StayFrom.Set(5)))
		t.changed(1)(t.parcels().UpdateWhere(ctx, first, parcelIs.PriceCents.Add(-5), parcelIs.HintsFloor.Set(1), parcelIs.HintsPresent.Set(true)))
		t.findsParcels(ctx, parcelQuery{Where: parcelIs.StayFrom.Eq(5).And(parcelIs.PriceCents.Eq(0), parcelIs.HintsFloor.Eq(1))}, "a")
		t.changed(2)(t.parcels().UpdateWhere(ctx, all, parcelIs.PriceCents.SetNull(), parcelIs.PriceCurrency.SetNull()))
		t.True("the price is gone", list(ctx, t, t.parcels(), parcelQuery{})[0].Price == nil)
	}},
	{"Upsert leaves each value object valid and whole", func(ctx context.Context, t *fixture) {
		stored, given := t.newParcel("a"), t.newParcel("a")
		stored.Stay, given.Stay, given.Price = model.Window{From: 1, To: 2}, model.Window{From: 3, To: 4}, model.UncheckedPrice(5, "EUR")
		create(ctx, t, t.parcels(), stored)
		upsert := func(fields ...store.AnyField[model.Parcel]) error {
			return t.parcels().Upsert(ctx, batch(t.newParcel("b"), given), store.On(parcelIs.ID).Update(fields...))
		}
		t.Blames("a start after the stored end", upsert(parcelIs.StayFrom), store.ErrInvalid, "Stay")
		t.Blames("half of an absent price", upsert(parcelIs.PriceCents), store.ErrInvalid, "Price")
		t.findsParcels(ctx, parcelQuery{Where: parcelIs.StayFrom.Le(1).And(parcelIs.PriceCents.IsNull())}, "a")
		t.OK(upsert(parcelIs.StayTo, parcelIs.PriceCents, parcelIs.PriceCurrency))
		t.findsParcels(ctx, parcelQuery{Where: parcelIs.StayFrom.Eq(1).And(parcelIs.StayTo.Eq(4), parcelIs.PriceCents.Eq(5))}, "a")
	}},
	{"fields of one type in two stored forms are neither compared nor copied", func(ctx context.Context, t *fixture) {
		parcel := t.newParcel("a")
		parcel.Code, parcel.Legacy, parcel.Secret = "ab", "ab", new(model.Sealed("hunter"))
		create(ctx, t, t.parcels(), parcel)
		all := parcelIs.ID.Eq(parcel.ID)
		t.Blames("SetField", errorOf(t.parcels().UpdateWhere(ctx, all, parcelIs.Code.SetField(parcelIs.Legacy))), store.ErrInvalid, "Code")
		for field, spec := range map[string]store.Spec[model.Parcel]{
			"Legacy": parcelIs.Legacy.EqField(parcelIs.Code),
			"Secret": parcelIs.Secret.EqField(parcelIs.Secret),
			"Scans":  parcelIs.Scans.LtField(store.NewField[model.Parcel](parcelColumn("Legacy"), value.Uint[uint64])),
		} {
			t.Blames(spec.String(), errorOf(t.parcels().Count(ctx, parcelQuery{Where: spec})), store.ErrInvalid, field)
		}
		t.changed(1)(t.parcels().UpdateWhere(ctx, all, parcelIs.Replace.SetField(parcelIs.ID)))
		t.findsParcels(ctx, parcelQuery{Where: parcelIs.Replace.EqField(parcelIs.ID).And(parcelIs.Legacy.HasPrefix("a"), parcelIs.Code.Eq("ab"))}, "a")
	}},
	{"Select decodes converted types, and measures their stored form", func(ctx context.Context, t *fixture) {
		a, b, c := t.newParcel("a"), t.newParcel("b"), t.newParcel("c")
		a.Code, a.Due, a.Weight, a.Scans, a.Secret = "az", new(model.Day("2024-02-29")), 0.5, math.MaxInt64-1, new(model.Sealed("hunter"))
		b.Code, b.Due, b.Weight, b.Scans, b.Digest = "by", new(model.Day("0999-12-31")), 0.25, 1, [4]byte{1}
		create(ctx, t, t.parcels(), a, b, c)
		selected := func(terms ...store.Term[model.Parcel]) repository.SelectParcelQuery {
			return repository.SelectParcelQuery{Terms: terms}
		}
		selects(ctx, t, t.parcels(), "plain terms", selected(parcelIs.Code, parcelIs.ID, parcelIs.Secret), "az, {a}, hunter", "by, {b}, NULL", "NULL, {c}, NULL")
		measures := selected(parcelIs.Code.Min(), parcelIs.Due.Min(), parcelIs.Due.Max(), parcelIs.Digest.Max(), parcelIs.Weight.Sum(), parcelIs.Scans.Sum())
		selects(ctx, t, t.parcels(), "measures", measures, "by, 0999-12-31, 2024-02-29, [1 0 0 0], 0.75, 9223372036854775807")
		groups := selected(parcelIs.Due, parcelIs.Weight.Max())
		groups.Having = parcelIs.Due.Max().Gt("2000-01-01").Or(parcelIs.Code.Min().IsNull())
		selects(ctx, t, t.parcels(), "groups", groups, "NULL, 0", "2024-02-29, 0.5")
	}},
}

func (s stores) parcels() store.BaseRepository[model.Parcel, model.ParcelID] {
	return store.NewBaseRepository(s.db, mapping.Parcel)
}

// storedParcels reads the rows as they are stored.
func (s stores) storedParcels() dynamic.Repository {
	return (&dynamic.Entity{Table: mapping.Parcel.Table}).On(s.db)
}

func parcelColumn(field string) int {
	return slices.IndexFunc(mapping.Parcel.Table.Columns, func(c driver.Column) bool { return c.Field == field })
}

func (t *fixture) newParcel(text string) *model.Parcel {
	t.Helper()
	id, err := model.NewParcelID(text)
	t.OK(err)
	return &model.Parcel{ID: id}
}

// findsParcels fails the case unless the keys that the query gives spell want.
func (t *fixture) findsParcels(ctx context.Context, query parcelQuery, want string) {
	t.Helper()
	ids := pluck(list(ctx, t, t.parcels(), query), func(p *model.Parcel) string { return p.ID.Value() })
	equal(t, query.Where.String(), strings.Join(ids, ""), want)
}

// hides fails the case if the error's text has one of the texts.
func (t *fixture) hides(err error, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if err != nil && strings.Contains(err.Error(), text) {
			t.Errorf("the error quotes %q: %v", text, err)
		}
	}
}
