package contract

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/shopspring/decimal"
	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/repository"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/infrastructure/mapping"
)

var (
	anyAuthor store.Spec[model.Author]
	anyMember store.Spec[model.Member]
	anyLocker store.Spec[model.Locker]
)

func showAuthor(a *model.Author) string { return a.ID }
func showBook(b *model.Book) string     { return fmt.Sprint(b.ID) }

// createMentors stores authors named by their keys: a mentors b and c, and c mentors d.
func (t *fixture) createMentors(ctx context.Context) {
	t.Helper()
	create(ctx, t, t.authors, pluck([][2]string{{"a", ""}, {"b", "a"}, {"c", "a"}, {"d", "c"}}, func(pair [2]string) *model.Author {
		return &model.Author{ID: pair[0], Name: pair[0], MentorID: null.NewString(pair[1], pair[1] != "")}
	})...)
}

// thereAndBack nests a spec to the depth. Each pair of steps leads from a mentor back to that mentor.
func thereAndBack(depth int, spec store.Spec[model.Author]) store.Spec[model.Author] {
	for range depth / 2 {
		spec = authorRel.Mentees.Has(authorRel.Mentor.Has(spec))
	}
	return spec
}

var relationRules = []rule{
	{"Has follows a reference both ways, nests, and has an exact complement", func(ctx context.Context, t *fixture) {
		t.createMentors(ctx)
		finds := func(spec store.Spec[model.Author], want ...string) {
			t.Helper()
			shows(ctx, t, t.authors, showAuthor, authorQuery{Where: spec}, want...)
		}
		mentor, mentees, isA := authorRel.Mentor, authorRel.Mentees, authorIs.Name.Eq("a")
		finds(mentor.Has(anyAuthor), "b", "c", "d")
		finds(mentor.Has(anyAuthor.Not()))
		finds(mentor.Has(isA).Not(), "a", "d")
		finds(mentor.Has(isA.Not()), "d")
		finds(mentor.Has(mentor.Has(isA)), "d")
		finds(mentees.Has(anyAuthor), "a", "c")
		finds(mentees.Has(mentees.Has(anyAuthor).Not()).And(mentor.Has(anyAuthor).Not().Or(isA.Not())), "a", "c")
		finds(mentees.Has(authorIs.Name.Eq("b").And(authorIs.Name.Eq("c"))))
		finds(mentees.Has(authorIs.Name.Eq("b")).And(mentees.Has(authorIs.Name.Eq("c"))), "a")
		t.Blames("a bad value inside", errorOf(t.authors.List(ctx, authorQuery{Where: mentor.Has(authorIs.Country.Eq("long"))})), store.ErrInvalid, "Country")
	}},
	{"Has and Count reach owned children, and what those refer to", func(ctx context.Context, t *fixture) {
		guested := newBook(3, "two")
		guested.Chapters[0].GuestID = null.StringFrom("ann")
		t.createBooks(ctx, newBook(1, "one", "one", "two"), newBook(2), guested)
		chapters, chapter := bookRel.Chapters, repository.ChapterWhere
		shows(ctx, t, t.books, showBook, bookQuery{Where: chapters.Has(chapter.Title.Eq("one"))}, "1")
		shows(ctx, t, t.books, showBook, bookQuery{Where: chapters.Has(repository.ChapterRel.Guest.Has(authorIs.ID.Eq("ann")))}, "3")
		shows(ctx, t, t.books, showBook, bookQuery{OrderBy: ordered(chapters.Count().Asc())}, "2", "3", "1")
		equal(t, "the chapters of a match", len(list(ctx, t, t.books, bookQuery{Where: chapters.Has(chapter.Title.Eq("two"))})[0].Chapters), 3)
	}},
	{"a many-to-many relation has each row once, however many links lead to it", func(ctx context.Context, t *fixture) {
		c := t.createClub(ctx)
		finds := func(query memberQuery, want ...string) {
			t.Helper()
			shows(ctx, t, c.members, showMember, query, want...)
		}
		finds(memberQuery{Where: memberRel.Follows.Has(memberIs.ID.Eq(2))}, "1")
		finds(memberQuery{Where: memberRel.Followers.Has(anyMember).Not()}, "1", "5")
		finds(memberQuery{Where: memberRel.Follows.Has(memberRel.Lockers.Has(lockerIs.Room.Eq("a")))}, "1")
		finds(memberQuery{Where: memberRel.Follows.Count().Eq(2)}, "1")
		finds(memberQuery{Where: memberRel.Lockers.Count().Eq(2)}, "1")
		finds(memberQuery{Where: memberRel.Pins.Count().Eq(4)}, "1")
		finds(memberQuery{OrderBy: ordered(memberRel.Followers.Count().Desc(), memberRel.Follows.Count().Asc())}, "3", "2", "5", "1")
		shows(ctx, t, c.lockers, showLocker, lockerQuery{OrderBy: ordered(lockerRel.Members.Count().Asc())}, "a2", "b2", "b1", "a1")
	}},
	{"soft-deleted rows and links are absent from relations, unless the query includes them", func(ctx context.Context, t *fixture) {
		c := t.createClub(ctx)
		for _, test := range []struct {
			query     memberQuery
			live, all []string
		}{
			{memberQuery{Where: memberRel.Follows.Has(memberIs.ID.Eq(4))}, nil, []string{"1"}},
			{memberQuery{Where: memberRel.Follows.Has(memberIs.ID.Eq(5))}, nil, []string{"1"}},
			{memberQuery{Where: memberRel.Follows.Count().Eq(4)}, nil, []string{"1"}},
			{memberQuery{Where: memberRel.Lockers.Count().Eq(2)}, []string{"1"}, []string{"1", "2"}},
			{memberQuery{Where: memberRel.Pins.Has(pinIs.Gone.Eq(true))}, nil, []string{"1", "2"}},
		} {
			shows(ctx, t, c.members, showMember, test.query, test.live...)
			test.query.IncludeDeleted = true
			shows(ctx, t, c.members, showMember, test.query, test.all...)
		}
		byOwner := ordered(lockerRel.Owner.By(memberIs.Name.Asc()))
		shows(ctx, t, c.lockers, showLocker, lockerQuery{OrderBy: byOwner}, "a1", "b2", "b1", "a2")
		shows(ctx, t, c.lockers, showLocker, lockerQuery{OrderBy: byOwner, BaseListOptions: withDeleted}, "b2", "a1", "b1", "a2")
	}},
	{"By sorts a missing parent as NULL, nests, and follows a unique reference backwards", func(ctx context.Context, t *fixture) {
		t.createMentors(ctx)
		mentor := authorRel.Mentor
		shows(ctx, t, t.authors, showAuthor, authorQuery{OrderBy: ordered(mentor.By(authorIs.Name.Desc()))}, "d", "b", "c", "a")
		shows(ctx, t, t.authors, showAuthor, authorQuery{OrderBy: ordered(mentor.By(authorIs.Name.Asc()), authorIs.Name.Desc())}, "a", "c", "b", "d")
		shows(ctx, t, t.authors, showAuthor, authorQuery{OrderBy: ordered(mentor.By(mentor.By(authorIs.ID.Desc())))}, "d", "a", "b", "c")
		shows(ctx, t, t.authors, showAuthor, authorQuery{OrderBy: ordered(mentor.By(authorRel.Mentees.Count().Asc()))}, "a", "d", "b", "c")

		c := t.createClub(ctx)
		shows(ctx, t, c.members, showMember, memberQuery{OrderBy: ordered(memberRel.Locker.By(lockerIs.Room.Desc()))}, "2", "1", "3", "5")
		shows(ctx, t, c.lockers, showLocker, lockerQuery{OrderBy: ordered(lockerRel.Next.By(lockerIs.OwnerID.Asc()))}, "a2", "b1", "b2", "a1")

		query := authorQuery{BaseListOptions: limit(1), OrderBy: ordered(mentor.By(authorIs.Name.Asc()))}
		_, next, err := t.authors.ListPage(ctx, query)
		t.OK(err)
		query.After, query.OrderBy = next, ordered(authorIs.Name.Asc())
		t.Is("a cursor of the related field, under the row's own", errorOf(t.authors.List(ctx, query)), store.ErrInvalid)
	}},
	{"pages follow a related decimal, and a related string with and without its case", func(ctx context.Context, t *fixture) {
		names := []string{"b", "\u212a", "B", "a ", "k", "A"} // The second is the Kelvin sign.
		prices := []string{"10", "9.5", "-1", "9.50", "100", "0.000000001"}
		create(ctx, t, t.authors, series(len(names), func(i int) *model.Author { return &model.Author{ID: strconv.Itoa(i), Name: names[i-1]} })...)
		create(ctx, t, t.books, series(len(names), func(i int) *model.Book {
			return &model.Book{ID: int64(i), AuthorID: strconv.Itoa(i), Price: model.Money{Amount: decimal.RequireFromString(prices[i-1])}}
		})...)
		byAuthor := func(order store.Order[model.Author]) bookQuery {
			return bookQuery{OrderBy: ordered(bookRel.Author.By(order))}
		}
		shows(ctx, t, t.books, showBook, byAuthor(authorIs.Name.Asc()), "6", "3", "4", "1", "5", "2")
		shows(ctx, t, t.books, showBook, byAuthor(authorIs.Name.AscFold()), "6", "4", "1", "3", "2", "5")
		shows(ctx, t, t.books, showBook, byAuthor(authorIs.Name.DescFold()), "2", "5", "1", "3", "4", "6")

		create(ctx, t, t.reviews, series(len(names), func(i int) *model.Review { return &model.Review{BookID: int64(i), Reader: "r"} })...)
		book := store.NewToOne[model.Review, model.Book](store.Join{Name: "Book", Table: mapping.Book.Table.Name, From: []int{0}, To: mapping.Book.Table.Key})
		shows(ctx, t, t.reviews, func(r *model.Review) string { return fmt.Sprint(r.BookID) },
			repository.ListReviewQuery{OrderBy: ordered(book.By(bookIs.PriceAmount.Desc()))}, "5", "1", "2", "4", "6", "3")

		query := byAuthor(authorIs.Name.AscFold())
		query.BaseListOptions = limit(1)
		_, next, err := t.books.ListPage(ctx, query)
		t.OK(err)
		query = byAuthor(authorIs.Name.Asc())
		query.After = next
		t.Is("a cursor that ignores case, under an order that does not", errorOf(t.books.List(ctx, query)), store.ErrInvalid)
	}},
	{"Iterate goes on from batch to batch under an order through a relation", func(ctx context.Context, t *fixture) {
		t.createMentors(ctx)
		books := series(80, func(i int) *model.Book { return &model.Book{ID: int64(i), AuthorID: "abcd"[i%4 : i%4+1]} })
		create(ctx, t, t.books, books...)
		query := bookQuery{OrderBy: ordered(bookRel.Author.By(authorIs.MentorID.Desc()), bookRel.Reviews.Count().Asc())}
		var got []string
		for book, err := range t.books.Iterate(ctx, query) {
			t.OK(err)
			got = append(got, showBook(book))
		}
		rank := map[string]int{"d": 0, "b": 1, "c": 1, "a": 2}
		slices.SortStableFunc(books, func(a, b *model.Book) int { return rank[a.AuthorID] - rank[b.AuthorID] })
		equal(t, "the books", got, pluck(books, showBook))
	}},
	{"UpdateWhere and DeleteWhere choose their rows before they change any", func(ctx context.Context, t *fixture) {
		t.createMentors(ctx)
		isA := authorIs.Name.Eq("a")
		t.changed(2)(t.authors.UpdateWhere(ctx, authorRel.Mentor.Has(isA), authorIs.Name.Set("a")))
		shows(ctx, t, t.authors, showAuthor, authorQuery{Where: isA}, "a", "b", "c")
		t.changed(2)(t.authors.DeleteWhere(ctx, authorRel.Mentees.Has(anyAuthor).Not()))
		shows(ctx, t, t.authors, showAuthor, authorQuery{}, "a", "c")
		t.Is("a delete of a row in use", errorOf(t.authors.DeleteWhere(ctx, authorRel.Mentees.Count().Gt(0))), store.ErrForeignKey)

		// The cascade reaches the table that the spec reads.
		c := t.createClub(ctx)
		t.changed(1)(c.lockers.DeleteWhere(ctx, lockerRel.Members.Count().Eq(1)))
		shows(ctx, t, c.pins, showPin, pinQuery{MemberID: null.Int64From(1)}, "1", "2", "4")
	}},
	{"Has works in batches and under a lock", func(ctx context.Context, t *fixture) {
		c := t.createClub(ctx)
		t.changed(3)(c.members.UpdateWhere(store.InBatches(ctx, 2), memberRel.Follows.Has(anyMember), memberIs.Name.Set("x")))
		shows(ctx, t, c.members, showMember, memberQuery{Where: memberIs.Name.Eq("x")}, "1", "2", "3")
		t.changed(3)(c.pins.DeleteWhere(store.InBatches(ctx, 2), pinRel.Locker.Has(lockerRel.Next.Has(anyLocker))))
		for _, skip := range []bool{false, true} {
			var locked []*model.Member
			t.OK(t.db.RWTx(ctx, func(ctx context.Context) (err error) {
				locked, err = c.members.List(ctx, memberQuery{
					BaseListOptions: listOptions{ForUpdate: true, SkipLocked: skip},
					Where:           memberRel.Followers.Has(anyMember).Or(memberRel.Lockers.Count().Gt(0)),
					OrderBy:         ordered(memberRel.Followers.Count().Desc()),
					With:            loading(memberRel.Pins.Load(pinQuery{BaseListOptions: limit(1)})),
				})
				return err
			}))
			equal(t, "the locked rows", pluck(locked, showMember), []string{"3 pins(9)", "1 pins(3)"})
		}
	}},
	{"a spec may go through as many relations as the limits say, and no more", func(ctx context.Context, t *fixture) {
		t.createMentors(ctx)
		finds := func(what string, spec store.Spec[model.Author], want ...string) {
			t.Helper()
			equal(t, what, pluck(list(ctx, t, t.authors, authorQuery{Where: spec}), showAuthor), want)
		}
		isA := authorIs.Name.Eq("a")
		deepest := thereAndBack(store.MaxRelationDepth, isA)
		finds("the deepest", deepest, "a")
		t.Is("one deeper", errorOf(t.authors.List(ctx, authorQuery{Where: authorRel.Mentor.Has(deepest)})), store.ErrLimit)

		chains := slices.Repeat([]store.Spec[model.Author]{deepest}, store.MaxSpecRelations/store.MaxRelationDepth)
		rest := thereAndBack(store.MaxSpecRelations%store.MaxRelationDepth, isA)
		finds("the deepest chains, all", rest.And(chains...), "a")
		finds("the deepest chains, none", rest.Or(chains...).Not(), "b", "c", "d")
		t.Is("one more", errorOf(t.authors.List(ctx, authorQuery{Where: rest.And(chains...).And(authorRel.Mentees.Count().Gt(0))})), store.ErrLimit)

		nested := isA
		for level := range store.MaxSpecDepth - store.MaxRelationDepth {
			nested = nested.And(authorIs.Name.Ne(fmt.Sprint(level))).Not()
		}
		finds("the deepest groups at the greatest depth", thereAndBack(store.MaxRelationDepth, nested), "a")
	}},
	{"the longest lists may stand behind the most relations", func(ctx context.Context, t *fixture) {
		// One row, since the Spanner emulator walks each list for every pair of rows.
		create(ctx, t, t.authors, &model.Author{ID: "a", Name: "a", MentorID: null.StringFrom("a")})
		among := func(n int) store.Spec[model.Author] {
			return authorIs.Name.In(append(series(n-1, strconv.Itoa), "a")...)
		}
		lists := slices.Repeat([]store.Spec[model.Author]{authorRel.Mentor.Has(among(store.MaxRows / store.MaxSpecRelations))}, store.MaxSpecRelations)
		for what, spec := range map[string]store.Spec[model.Author]{
			"all of them": lists[0].And(lists[1:]...), "any of them": lists[0].Or(lists[1:]...),
			"one list at the greatest depth": thereAndBack(store.MaxRelationDepth, among(store.MaxRows)),
		} {
			equal(t, what, count(ctx, t, t.authors, authorQuery{Where: spec}), 1)
		}
	}},
	{"nested relations cost what they lead to, and not the size of their tables multiplied", func(ctx context.Context, t *fixture) {
		const authors = 30
		create(ctx, t, t.authors, series(authors, func(i int) *model.Author {
			return &model.Author{ID: strconv.Itoa(i), Name: "a", MentorID: null.NewString(strconv.Itoa(i-1), i > 1)}
		})...)
		equal(t, "the mentors", count(ctx, t, t.authors, authorQuery{Where: thereAndBack(store.MaxRelationDepth, authorIs.Name.Eq("a"))}), authors-1)
	}},
	{"an order may go through as many relations as the limits say, and no more", func(ctx context.Context, t *fixture) {
		t.createMentors(ctx)
		up := func(depth int, order store.Order[model.Author]) store.Order[model.Author] {
			for range depth {
				order = authorRel.Mentor.By(order)
			}
			return order
		}
		var terms []store.Order[model.Author]
		for depth, left := store.MaxRelationDepth, store.MaxSpecRelations; left > 0; depth-- {
			terms, left = append(terms, up(min(depth, left), authorIs.Name.Desc())), left-depth
		}
		shows(ctx, t, t.authors, showAuthor, authorQuery{OrderBy: terms}, "d", "a", "b", "c")
		for what, terms := range map[string][]store.Order[model.Author]{
			"one more": append(slices.Clone(terms), up(1, authorIs.ID.Asc())), "one deeper": {up(store.MaxRelationDepth+1, authorIs.Name.Asc())},
		} {
			t.Is(what, errorOf(t.authors.List(ctx, authorQuery{OrderBy: terms})), store.ErrLimit)
		}
	}},
}
