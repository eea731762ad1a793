package contract

import (
	"context"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
)

var compositeRefRules = []rule{
	{"a reference to a composite key needs all its parts in one row", func(ctx context.Context, t *fixture) {
		c := t.createClub(ctx)
		create(ctx, t, c.lockers, &model.Locker{Room: "c", Number: 3})
		t.Blames("Create", c.pins.Create(ctx, &model.Pin{ID: 10, MemberID: 1, Place: place("a", 3)}), store.ErrForeignKey, "PlaceRoom", "PlaceNumber")
		t.Is("UpdateWhere", errorOf(c.lockers.UpdateWhere(ctx, lockerIs.Room.Eq("b"), lockerIs.NextNumber.Set(3))), store.ErrForeignKey)
		t.Is("Delete of a row in use", c.lockers.Delete(ctx, model.LockerKey{Room: "a", Number: 2}), store.ErrForeignKey)
		t.OK(c.lockers.Delete(ctx, model.LockerKey{Room: "a", Number: 1}))
		shows(ctx, t, c.pins, showPin, pinQuery{BaseListOptions: withDeleted}, "3", "4", "5", "6", "8", "9")
	}},
	{"the optional parts of a reference are NULL together or not at all", func(ctx context.Context, t *fixture) {
		c, first := t.createClub(ctx), pinIs.ID.Eq(1)
		half := &model.Pin{ID: 1, MemberID: 1, Place: model.Place{Room: null.StringFrom("a")}}
		for what, err := range map[string]error{
			"Create": c.pins.Create(ctx, &model.Pin{ID: 10, MemberID: 1, Place: model.Place{Number: null.Int64From(1)}}),
			"Update": c.pins.Update(ctx, half), "Save": c.pins.Save(ctx, half),
			"SetNull of one":     errorOf(c.pins.UpdateWhere(ctx, first, pinIs.PlaceRoom.SetNull())),
			"Set of one":         errorOf(c.pins.UpdateWhere(ctx, first, pinIs.PlaceRoom.Set("b"))),
			"Set and SetNull":    errorOf(c.pins.UpdateWhere(ctx, first, pinIs.PlaceRoom.Set("b"), pinIs.PlaceNumber.SetNull())),
			"SetField of one":    errorOf(c.pins.UpdateWhere(ctx, first, pinIs.PlaceNumber.SetField(pinIs.MemberID))),
			"SetField from NULL": errorOf(c.pins.UpdateWhere(ctx, pinIs.ID.In(1, 7), pinIs.PlaceRoom.Set("b"), pinIs.PlaceNumber.SetField(pinIs.OtherID))),
			"Upsert of one":      c.pins.Upsert(ctx, []*model.Pin{{ID: 4, MemberID: 1, Place: place("a", 1)}}, store.On(pinIs.ID).Update(pinIs.PlaceRoom)),
			"BatchUpdate":        c.pins.BatchUpdate(ctx, []*model.Pin{half}),
		} {
			t.Blames(what, err, store.ErrInvalid, "PlaceRoom", "PlaceNumber")
		}
		t.changed(1)(c.pins.UpdateWhere(ctx, first, pinIs.PlaceRoom.Set("b"), pinIs.PlaceNumber.SetField(pinIs.OtherID)))
		t.changed(1)(c.pins.UpdateWhere(ctx, pinIs.ID.Eq(3), pinIs.OtherID.SetField(pinIs.PlaceNumber)))
		t.OK(c.pins.Upsert(ctx, []*model.Pin{{ID: 3, MemberID: 1, Place: place("a", 2)}}, store.On(pinIs.ID).Update(pinIs.PlaceRoom, pinIs.PlaceNumber)))
		t.changed(1)(c.pins.UpdateWhere(ctx, pinIs.ID.Eq(2), pinIs.PlaceRoom.SetNull(), pinIs.PlaceNumber.SetNull()))
		shows(ctx, t, c.pins, showPin, pinQuery{BaseListOptions: listOptions{Preload: true}, Where: pinIs.ID.Le(3)}, "1 locker(b2)", "2", "3 locker(a2)")
	}},
	{"rows whose references share a part of their key may form a cycle", func(ctx context.Context, t *fixture) {
		c := t.club()
		ring := series(3, func(i int) *model.Locker {
			return &model.Locker{Room: "a", Number: int64(i), NextNumber: null.Int64From(int64(i%3 + 1))}
		})
		create(ctx, t, c.lockers, ring...)
		holds(ctx, t, c.lockers, ring...)
		t.changed(3)(c.lockers.DeleteWhere(ctx, lockerRel.Next.Has(anyLocker)))
		holds(ctx, t, c.lockers)
	}},
}
