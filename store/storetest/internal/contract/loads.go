package contract

import (
	"context"
	"fmt"
	"reflect"
	"sync/atomic"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/repository"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/pkg/nullable"
	"github.com/isostore/isostore/store/storetest/internal/tamper"
	"github.com/isostore/isostore/store/value"
)

// loadsOf returns the first three members with the loads.
func loadsOf(loads ...store.Load[model.Member]) memberQuery {
	return memberQuery{Where: memberIs.ID.Le(3), With: loads}
}

// following returns a load that nests to the depth.
func following(depth int) store.Load[model.Member] {
	var query memberQuery
	for range depth - 1 {
		query.With = loading(memberRel.Follows.Load(query))
	}
	return memberRel.Follows.Load(query)
}

var loadRules = []rule{
	{"With loads only what it names, to any depth", func(ctx context.Context, t *fixture) {
		c := t.createClub(ctx)
		shows(ctx, t, c.members, showMember, loadsOf(memberRel.Locker.Load(lockerQuery{}), memberRel.Lockers.Load(lockerQuery{})),
			"1 lockers(a1, b1) locker(a2)", "2 lockers(a1) locker(b1)", "3 lockers()")
		next := lockerRel.Next.Load(lockerQuery{With: loading(lockerRel.Owner.Load(memberQuery{With: loading(following(2))}))})
		pin := get(ctx, t, c.pins, repository.GetPinQuery{ID: null.Int64From(7), With: loading(pinRel.Locker.Load(lockerQuery{With: loading(next)}))})
		equal(t, "Get", showPin(pin), "7 locker(a1 next(a2 owner(1 follows(2 follows(3), 3 follows(3)))))")

		members := list(ctx, t, c.members, loadsOf(following(1)))
		first, second := members[0].State().ReadonlyReference.Follows[1], members[1].State().ReadonlyReference.Follows[0]
		t.True("each parent has a model of its own", first != second && showMember(first) == showMember(second))
		t.True("a row with nothing loaded has no ReadonlyReference", first.State().ReadonlyReference == nil)
	}},
	{"a Load has filters, a spec, an order, and a limit for each parent", func(ctx context.Context, t *fixture) {
		c := t.createClub(ctx)
		loads := func(load store.Load[model.Member], want ...string) {
			t.Helper()
			shows(ctx, t, c.members, showMember, loadsOf(load), want...)
		}
		loads(memberRel.Pins.Load(pinQuery{OtherID: null.Int64From(3)}), "1 pins(3)", "2 pins(6)", "3 pins(9)")
		loads(memberRel.Pins.Load(pinQuery{BaseListOptions: limit(2), Where: pinIs.ID.Ne(3), OrderBy: ordered(pinIs.OtherID.Desc())}),
			"1 pins(4, 1)", "2 pins(6, 7)", "3 pins(9)")
		loads(memberRel.Pins.Load(pinQuery{BaseListOptions: limit(1), Where: pinRel.Locker.Has(anyLocker), OrderBy: ordered(pinRel.Locker.By(lockerIs.OwnerID.Asc()))}),
			"1 pins(3)", "2 pins(7)", "3 pins()")
		loads(memberRel.Locker.Load(lockerQuery{BaseListOptions: limit(1), Room: null.StringFrom("b")}), "1", "2 locker(b1)", "3")
		loads(memberRel.Follows.Load(memberQuery{OrderBy: ordered(memberIs.Name.Asc())}), "1 follows(3, 2)", "2 follows(3)", "3 follows(3)")
		loads(memberRel.Follows.Load(memberQuery{BaseListOptions: limit(2)}), "1 follows(2, 3)", "2 follows(3)", "3 follows(3)")
		loads(memberRel.Followers.Load(memberQuery{BaseListOptions: limit(2), OrderBy: ordered(memberRel.Pins.Count().Asc())}),
			"1 followers()", "2 followers(1)", "3 followers(3, 2)")
		loads(memberRel.Lockers.Load(lockerQuery{BaseListOptions: limit(2), OrderBy: ordered(lockerIs.OwnerID.Desc())}),
			"1 lockers(a1, b1)", "2 lockers(a1)", "3 lockers()")
		loads(memberRel.Lockers.Load(lockerQuery{BaseListOptions: limit(1), Where: lockerIs.NextNumber.IsNull()}), "1 lockers(b1)", "2 lockers()", "3 lockers()")
		shows(ctx, t, c.lockers, showLocker, lockerQuery{With: loading(
			lockerRel.Pins.Load(pinQuery{BaseListOptions: limit(2), OrderBy: ordered(pinIs.ID.Desc())}), lockerRel.Members.Load(memberQuery{BaseListOptions: limit(2)}),
		)}, "a1 pins(7, 2) members(1, 2)", "a2 pins() members()", "b1 pins(3) members(1)", "b2 pins() members()")

		t.createMentors(ctx)
		mentees := authorRel.Mentees.Load(authorQuery{SortKey: nullable.TypeFrom(model.AuthorSortKeyNameDesc)})
		a := get(ctx, t, t.authors, repository.GetAuthorQuery{ID: null.StringFrom("a"), With: loading(mentees)})
		equal(t, "by a SortKey", pluck(a.ReadonlyReference.Mentees, showAuthor), []string{"c", "b"})
	}},
	{"IncludeDeleted holds for the Load that says it, and for all below", func(ctx context.Context, t *fixture) {
		c := t.createClub(ctx)
		owner, ofFirst := lockerRel.Owner.Load(memberQuery{}), memberIs.ID.Eq(1)
		shows(ctx, t, c.members, showMember, memberQuery{Where: ofFirst, BaseListOptions: withDeleted, With: loading(following(1))}, "1 follows(2, 3, 4, 5)")
		shows(ctx, t, c.members, showMember, memberQuery{Where: ofFirst, With: loading(
			following(1), memberRel.Lockers.Load(lockerQuery{BaseListOptions: withDeleted, With: loading(owner)}),
		)}, "1 follows(2, 3) lockers(a1 owner(4), b1 owner(2))")
		shows(ctx, t, c.lockers, showLocker, lockerQuery{Room: null.StringFrom("a"), With: loading(owner)}, "a1", "a2 owner(1)")
	}},
	{"Preload loads the relations that With leaves out", func(ctx context.Context, t *fixture) {
		c := t.createClub(ctx)
		query := memberQuery{BaseListOptions: listOptions{Preload: true}, Where: memberIs.ID.Eq(1), With: loading(memberRel.Pins.Load(pinQuery{BaseListOptions: limit(1)}))}
		shows(ctx, t, c.members, showMember, query, "1 follows(2, 3) followers() lockers(a1, b1) pins(1) locker(a2)")
	}},
	{"loaded rows are whole aggregates, also where there is no snapshot", func(ctx context.Context, t *fixture) {
		books := []*model.Book{newBook(1, "one"), newBook(2, "two", "three"), newBook(3)}
		t.createBooks(ctx, books...)
		query := authorQuery{With: loading(authorRel.Books.Load(bookQuery{BaseListOptions: limit(2), OrderBy: ordered(bookRel.Chapters.Count().Desc())}))}
		for _, ctx := range []context.Context{ctx, store.WithReadCommitted(ctx)} {
			var got []*model.Author
			t.OK(t.db.RWTx(ctx, func(ctx context.Context) (err error) {
				got, err = t.authors.List(ctx, query)
				return err
			}))
			equal(t, "the books", got[0].ReadonlyReference.Books, []*model.Book{books[1], books[0]})
		}
	}},
	{"With makes few queries, and fetches no row beyond a limit", func(ctx context.Context, t *fixture) {
		const parents = 60
		var selects, rows atomic.Int64
		t = t.on(t.Tampered(tamper.Hooks{Select: func(ctx context.Context, s driver.Session, query driver.Query, yield func(value.Row)) error {
			selects.Add(1)
			return s.Select(ctx, query, func(row value.Row) {
				rows.Add(1)
				yield(row)
			})
		}}))
		c := t.club()
		create(ctx, t, c.members, series(parents, func(i int) *model.Member { return t.newMember(int64(i), "", false) })...)
		create(ctx, t, c.pins, series(2*parents, func(i int) *model.Pin {
			return &model.Pin{ID: int64(i), MemberID: int64(i+1) / 2, OtherID: null.Int64From(int64(i%2 + 1))}
		})...)
		selects.Store(0)
		rows.Store(0)
		got := list(ctx, t, c.members, memberQuery{With: loading(
			memberRel.Pins.Load(pinQuery{BaseListOptions: limit(1)}), memberRel.Follows.Load(memberQuery{BaseListOptions: limit(1)}),
		)})
		equal(t, "the last", showMember(got[parents-1]), fmt.Sprintf("%d follows(1) pins(%d)", parents, 2*parents-1))
		equal(t, "the queries for members, pins, links and the followed", selects.Load(), 4)
		equal(t, "their rows", rows.Load(), 3*parents+1)
	}},
	{"With reads from one snapshot", func(ctx context.Context, t *fixture) {
		var between func() error
		t = t.on(t.Tampered(tamper.Hooks{Select: func(ctx context.Context, s driver.Session, query driver.Query, yield func(value.Row)) error {
			if write := between; write != nil && query.Table.Name == "pins" {
				if between = nil; write() != nil {
					return errOwn
				}
			}
			return s.Select(ctx, query, yield)
		}}))
		c := t.createClub(ctx)
		query := memberQuery{Where: memberIs.ID.Eq(3), With: loading(memberRel.Pins.Load(pinQuery{}))}
		between = func() error { return c.pins.Create(ctx, &model.Pin{ID: 10, MemberID: 3}) }
		equal(t, "during the write", showMember(list(ctx, t, c.members, query)[0]), "3 pins(9)")
		equal(t, "after it", showMember(list(ctx, t, c.members, query)[0]), "3 pins(9, 10)")
	}},
	{"a Load that makes no sense is refused, also where there are no rows", func(ctx context.Context, t *fixture) {
		c, one := t.club(), null.Uint64From(1)
		refused := map[string][]store.Load[model.Member]{
			"the zero Load": {{}}, "no query": {memberRel.Pins.Load(nil)}, "one relation twice": {following(1), following(2)},
			"a bad value":    {memberRel.Follows.Load(memberQuery{With: loading(memberRel.Lockers.Load(lockerQuery{Room: null.StringFrom("\x00")}))})},
			"the zero Order": {memberRel.Follows.Load(memberQuery{OrderBy: make([]store.Order[model.Member], 1)})},
		}
		for _, options := range []listOptions{{Page: one, Limit: one}, {Offset: one}, {After: "x"}, {Preload: true}, {ForUpdate: true}, {SkipLocked: true}} {
			refused[fmt.Sprintf("%+v", options)] = loading(memberRel.Pins.Load(pinQuery{BaseListOptions: options}))
		}
		for what, with := range refused {
			t.Is("List with "+what, errorOf(c.members.List(ctx, memberQuery{With: with})), store.ErrInvalid)
			t.Is("Get with "+what, errorOf(c.members.Get(ctx, repository.GetMemberQuery{ID: null.Int64From(1), With: with})), store.ErrInvalid)
		}
	}},
	{"With goes as far as the limits say, and no further", func(ctx context.Context, t *fixture) {
		c := t.createClub(ctx)
		third, depth := list(ctx, t, c.members, loadsOf(following(store.MaxLoadDepth)))[2], 0
		for r := third.State().ReadonlyReference; r != nil; r = r.Follows[0].State().ReadonlyReference {
			depth++
		}
		equal(t, "the levels", depth, store.MaxLoadDepth)
		t.Is("one deeper", errorOf(c.members.List(ctx, loadsOf(following(store.MaxLoadDepth+1)))), store.ErrLimit)

		var doubling memberQuery
		for level := range 100 {
			if doubling.With = loading(memberRel.Follows.Load(doubling), memberRel.Followers.Load(doubling)); level == 5 || level == 99 {
				t.Is(fmt.Sprint("loads that double ", level+1, " times"), errorOf(c.members.List(ctx, doubling)), store.ErrLimit)
			}
		}

		// Each of these follows all three, so every level triples the models.
		create(ctx, t, c.pins, series(9, func(i int) *model.Pin {
			return &model.Pin{ID: int64(i + 10), MemberID: int64(i+2) / 3, OtherID: null.Int64From(int64(i%3 + 1))}
		})...)
		t.Is("a path that multiplies its rows", errorOf(c.members.List(ctx, loadsOf(following(store.MaxLoadDepth)))), store.ErrLimit)
	}},
	{"loads compare by value, and print as they are written", func(_ context.Context, t *fixture) {
		load := func(n uint64) store.Load[model.Member] {
			return memberRel.Pins.Load(pinQuery{
				BaseListOptions: limit(n), OtherID: null.Int64From(2), Where: pinRel.Locker.Has(lockerIs.Room.Eq("a")), OrderBy: ordered(pinIs.ID.Desc()),
				With: loading(pinRel.Locker.Load(lockerQuery{})),
			})
		}
		t.True("equal loads are deeply equal, and others not", reflect.DeepEqual(loadsOf(load(3)), loadsOf(load(3))) && !reflect.DeepEqual(load(3), load(4)))
		equal(t, "the text", load(3).String(), `Pins.Load({OtherID: 2, Where: Locker.Has(Room.Eq("a")), OrderBy: [ID.Desc()], Limit: 3, With: [Locker.Load({})]})`)
	}},
}
