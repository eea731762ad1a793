package contract

import (
	"context"
	"fmt"
	"strings"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/repository"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/infrastructure/mapping"
)

type (
	memberQuery = repository.ListMemberQuery
	lockerQuery = repository.ListLockerQuery
	pinQuery    = repository.ListPinQuery
)

var (
	memberIs, memberRel = repository.MemberWhere, repository.MemberRel
	lockerIs, lockerRel = repository.LockerWhere, repository.LockerRel
	pinIs, pinRel       = repository.PinWhere, repository.PinRel
	authorRel, bookRel  = repository.AuthorRel, repository.BookRel

	withDeleted = listOptions{IncludeDeleted: true}
)

// club holds the repositories of the fixtures with link tables and composite references.
type club struct {
	members store.BaseRepository[model.Member, int64]
	lockers store.BaseRepository[model.Locker, model.LockerKey]
	pins    store.BaseRepository[model.Pin, int64]
}

func (t *fixture) club() club {
	return club{store.NewBaseRepository(t.db, mapping.Member), store.NewBaseRepository(t.db, mapping.Locker), store.NewBaseRepository(t.db, mapping.Pin)}
}

func (t *fixture) newMember(id int64, name string, gone bool) *model.Member {
	member, err := model.ReconstituteMember(model.MemberState{ID: id, Name: name, Gone: gone})
	t.OK(err)
	return member
}

func place(room string, number int64) model.Place {
	return model.Place{Room: null.StringFrom(room), Number: null.Int64From(number)}
}

// createClub stores the members 1 to 5, whose names run the other way, and of whom 4 is soft-deleted.
//
//	1 follows 2 (twice), 3, 4, and 5 by a soft-deleted pin; 2 follows 3; 3 follows itself
//	1 has pinned the lockers a1 (twice) and b1; 2 has pinned a1, and a2 by a soft-deleted pin
//	1 owns a2, 2 owns b1, and 4 owns a1; a1 is followed by a2
func (t *fixture) createClub(ctx context.Context) club {
	t.Helper()
	c, id := t.club(), null.Int64From
	create(ctx, t, c.members,
		t.newMember(1, "e", false), t.newMember(2, "d", false), t.newMember(3, "c", false), t.newMember(4, "b", true), t.newMember(5, "a", false))
	create(ctx, t, c.lockers,
		&model.Locker{Room: "a", Number: 1, NextNumber: id(2), OwnerID: id(4)},
		&model.Locker{Room: "a", Number: 2, OwnerID: id(1)},
		&model.Locker{Room: "b", Number: 1, OwnerID: id(2)},
		&model.Locker{Room: "b", Number: 2})
	create(ctx, t, c.pins,
		&model.Pin{ID: 1, MemberID: 1, OtherID: id(2), Place: place("a", 1)},
		&model.Pin{ID: 2, MemberID: 1, OtherID: id(2), Place: place("a", 1)},
		&model.Pin{ID: 3, MemberID: 1, OtherID: id(3), Place: place("b", 1)},
		&model.Pin{ID: 4, MemberID: 1, OtherID: id(4)},
		&model.Pin{ID: 5, MemberID: 1, OtherID: id(5), Gone: true},
		&model.Pin{ID: 6, MemberID: 2, OtherID: id(3)},
		&model.Pin{ID: 7, MemberID: 2, Place: place("a", 1)},
		&model.Pin{ID: 8, MemberID: 2, Place: place("a", 2), Gone: true},
		&model.Pin{ID: 9, MemberID: 3, OtherID: id(3)})
	return c
}

// The show functions spell a model by its key, and then each relation that was loaded: "1 follows(2, 3)".

func showMember(m *model.Member) string {
	s := m.State()
	text := fmt.Sprint(s.ID)
	if r := s.ReadonlyReference; r != nil {
		text += showMany("follows", r.Follows, showMember) + showMany("followers", r.Followers, showMember) +
			showMany("lockers", r.Lockers, showLocker) + showMany("pins", r.Pins, showPin) + showOne("locker", r.Locker, showLocker)
	}
	return text
}

func showLocker(l *model.Locker) string {
	text := fmt.Sprint(l.Room, l.Number)
	if r := l.ReadonlyReference; r != nil {
		text += showOne("next", r.Next, showLocker) + showOne("owner", r.Owner, showMember) +
			showMany("pins", r.Pins, showPin) + showMany("members", r.Members, showMember)
	}
	return text
}

func showPin(p *model.Pin) string {
	if r := p.ReadonlyReference; r != nil {
		return fmt.Sprint(p.ID) + showOne("locker", r.Locker, showLocker)
	}
	return fmt.Sprint(p.ID)
}

func showOne[M any](name string, m *M, show func(*M) string) string {
	if m == nil {
		return ""
	}
	return " " + name + "(" + show(m) + ")"
}

func showMany[M any](name string, models []*M, show func(*M) string) string {
	if models == nil {
		return ""
	}
	return " " + name + "(" + strings.Join(pluck(models, show), ", ") + ")"
}

// shows checks what a query gives by List, by ListPage a row at a time, by Iterate and by Count.
func shows[M, K any](ctx context.Context, t *fixture, repo store.BaseRepository[M, K], show func(*M) string, query store.ListQuery[M], want ...string) {
	t.Helper()
	listing := query.ToListing()
	what := fmt.Sprint(listing.Where, listing.OrderBy, listing.With)
	want = append([]string{}, want...)
	equal(t, "List "+what, pluck(list(ctx, t, repo, query), show), want)
	equal(t, "Count "+what, count(ctx, t, repo, query), uint64(len(want)))
	iterated, paged := []string{}, []string{}
	for m, err := range repo.Iterate(ctx, query) {
		t.OK(err)
		iterated = append(iterated, show(m))
	}
	equal(t, "Iterate "+what, iterated, want)
	for listing.Options.Limit = null.Uint64From(1); len(paged) <= len(want); {
		page, next, err := repo.ListPage(ctx, listing)
		t.OK(err)
		if paged, listing.Options.After = append(paged, pluck(page, show)...), next; next == "" {
			break
		}
	}
	equal(t, "ListPage "+what, paged, want)
}

func ordered[M any](terms ...store.Order[M]) []store.Order[M] { return terms }

func loading[M any](loads ...store.Load[M]) []store.Load[M] { return loads }
