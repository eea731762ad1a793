package contract

import (
	"context"
	"slices"

	"github.com/shopspring/decimal"
	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/repository"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/infrastructure/mapping"
)

type bookSelect = repository.SelectBookQuery

// createShelf stores the authors Ann, Bo whom she mentors, and Cy who is soft-deleted. Ann
// wrote the books 1 and 2, Bo 3, and Cy 4.
func (t *fixture) createShelf(ctx context.Context) {
	t.Helper()
	create(ctx, t, t.authors,
		&model.Author{ID: "a", Name: "Ann", Licence: null.Int64From(2)},
		&model.Author{ID: "b", Name: "Bo", Licence: null.Int64From(3), MentorID: null.StringFrom("a")},
		&model.Author{ID: "c", Name: "Cy", Licence: null.Int64From(5), DeletedAt: null.TimeFrom(noon)})
	book := func(id int64, author, title string, price int64, guests ...string) *model.Book {
		b := &model.Book{ID: id, AuthorID: author, Title: title, Price: model.Money{Amount: decimal.New(price, -1)}}
		for _, guest := range guests {
			b.Chapters = append(b.Chapters, model.Chapter{Title: title + guest, GuestID: null.NewString(guest, guest != "")})
		}
		return b
	}
	create(ctx, t, t.books, book(1, "a", "W", 95, "b", "", "a"), book(2, "a", "X", 100, "b"), book(3, "b", "Y", 5), book(4, "c", "Z", 20, "c"))
	create(ctx, t, t.reviews,
		&model.Review{BookID: 1, Reader: "p", Stars: 100}, &model.Review{BookID: 1, Reader: "q", Stars: 101},
		&model.Review{BookID: 2, Reader: "p", Stars: 1}, &model.Review{BookID: 2, Reader: "q", Stars: 5, Hidden: true})
}

var selectThroughRules = []rule{
	{"soft-deleted rows are absent from a Select, unless it includes them", func(ctx context.Context, t *fixture) {
		t.createShelf(ctx)
		stars := repository.SelectReviewQuery{Terms: termsOf[model.Review](repository.ReviewWhere.Stars.Sum(), store.Count[model.Review]())}
		names := repository.SelectAuthorQuery{Terms: termsOf[model.Author](authorIs.Name)}
		selects(ctx, t, t.reviews, "measures", stars, "202, 3")
		selects(ctx, t, t.authors, "a projection", names, "Ann", "Bo")
		stars.IncludeDeleted, names.IncludeDeleted = true, true
		selects(ctx, t, t.reviews, "measures, with them", stars, "207, 4")
		selects(ctx, t, t.authors, "a projection, with them", names, "Ann", "Bo", "Cy")
	}},
	{"a term through relations is selected, grouped and measured, and NULL with no related row", func(ctx context.Context, t *fixture) {
		t.createShelf(ctx)
		author, reviews := repository.BookRel.Author, repository.BookRel.Reviews.Count()
		name, licence := store.Via(author, authorIs.Name), store.ViaNumber(author, authorIs.Licence)
		mentor := store.Via(author, store.Via(repository.AuthorRel.Mentor, authorIs.Name))
		selects(ctx, t, t.books, "a projection", bookSelect{Terms: termsOf[model.Book](name, mentor, reviews)},
			"Ann, NULL, 2", "Ann, NULL, 1", "Bo, Ann, 0", "NULL, NULL, 0")
		groups := bookSelect{Terms: termsOf[model.Book](name, bookIs.PriceAmount.TimesInt(licence).Sum(), reviews.Avg(), licence.Sum(), mentor.Max())}
		selects(ctx, t, t.books, "groups", groups, "NULL, 0, 0, 0, NULL", "Ann, 39, 1.5, 4, NULL", "Bo, 1.5, 0, 3, Ann")
		groups.IncludeDeleted, groups.OrderBy, groups.Having = true, orderOf(author.By(authorIs.Name.DescFold())), name.Ne("Bo")
		selects(ctx, t, t.books, "with soft-deleted rows", groups, "Cy, 10, 0, 5, NULL", "Ann, 39, 2, 4, NULL")
		selects(ctx, t, t.books, "groups of a count", bookSelect{
			Terms: termsOf[model.Book](reviews, store.Count[model.Book]()), Where: author.Has(authorIs.Name.Ne("Bo")).Or(bookIs.ID.Gt(2)),
		}, "0, 2", "1, 1", "2, 1")
		selects(ctx, t, t.books, "a cut", bookSelect{Terms: termsOf[model.Book](store.Via(author, store.Year(authorIs.DeletedAt))), Distinct: true, IncludeDeleted: true},
			"NULL", "2024-01-01 00:00:00")
	}},
	{"terms follow link tables and composite references", func(ctx context.Context, t *fixture) {
		c := t.createClub(ctx)
		follows, lockers := memberRel.Follows.Count(), memberRel.Lockers.Count()
		members := repository.SelectMemberQuery{Terms: termsOf[model.Member](follows, lockers, store.Via(memberRel.Locker, lockerIs.Room))}
		selects(ctx, t, c.members, "a projection", members, "2, 2, a", "1, 1, b", "1, 0, NULL", "0, 0, NULL")
		members.Terms = termsOf[model.Member](follows.Sum(), lockers.Sum(), follows.Times(lockers).Max())
		selects(ctx, t, c.members, "measures", members, "4, 3, 4")
		owner := store.Via(pinRel.Locker, store.Via(lockerRel.Owner, memberIs.Name))
		next := store.ViaNumber(pinRel.Locker, store.ViaNumber(lockerRel.Next, lockerIs.Number))
		pins := repository.SelectPinQuery{Terms: termsOf[model.Pin](owner, store.Count[model.Pin](), next.Sum())}
		selects(ctx, t, c.pins, "groups", pins, "NULL, 6, 6", "d, 1, 0")
		members.IncludeDeleted, pins.IncludeDeleted = true, true
		selects(ctx, t, c.members, "measures with soft-deleted rows", members, "6, 4, 8")
		selects(ctx, t, c.pins, "groups with them", pins, "NULL, 4, 0", "b, 3, 6", "d, 1, 0", "e, 1, 0")
	}},
	{"terms may go through as many relations as the limits say, and no more", func(ctx context.Context, t *fixture) {
		t.createShelf(ctx)
		deep := store.ViaNumber(authorRel.Mentor, authorIs.Licence)
		terms := slices.Repeat(termsOf[model.Author](deep), store.MaxSpecRelations-store.MaxRelationDepth)
		for range store.MaxRelationDepth - 1 {
			deep = store.ViaNumber(authorRel.Mentor, deep)
		}
		query := repository.SelectAuthorQuery{Terms: append(terms, deep.Sum())}
		rows, err := t.authors.Select(ctx, query)
		t.OK(err)
		equal(t, "the groups", len(rows), 2)
		query.Terms = append(query.Terms, authorRel.Books.Count())
		t.Is("one more in all", errorOf(t.authors.Select(ctx, query)), store.ErrLimit)
		query.Terms = termsOf[model.Author](store.ViaNumber(authorRel.Mentor, deep).Sum())
		t.Is("one more in a row", errorOf(t.authors.Select(ctx, query)), store.ErrLimit)
	}},
	{"From gives a row for each owned child, in the order of its root and then its own", func(ctx context.Context, t *fixture) {
		t.createShelf(ctx)
		chapters, chapterIs, guest := repository.BookRel.Chapters, repository.ChapterWhere, repository.ChapterRel.Guest
		each, count := chapters.Each(), store.Count[model.Book]()
		title, guestName := store.Via(each, chapterIs.Title), store.Via(each, store.Via(guest, authorIs.Name))
		query := bookSelect{From: chapters, Terms: termsOf[model.Book](bookIs.ID, bookIs.Title, title, guestName)}
		selects(ctx, t, t.books, "all", query, "1, W, Wb, Bo", "1, W, W, NULL", "1, W, Wa, Ann", "2, X, Xb, Bo", "4, Z, Zc, NULL")
		where := func(spec store.Spec[model.Book], want ...string) {
			t.Helper()
			selects(ctx, t, t.books, spec.String(), bookSelect{From: chapters, Terms: termsOf[model.Book](title), Where: spec}, want...)
		}
		byBo := guest.Has(authorIs.Name.Eq("Bo"))
		where(each.Has(byBo), "Wb", "Xb")
		where(chapters.Has(byBo), "Wb", "W", "Wa", "Xb")
		where(each.Has(byBo).Not().And(bookIs.Title.Ne("Z"), repository.BookRel.Author.Has(authorIs.Name.Eq("Ann"))), "W", "Wa")
		where(title.Eq("Wa").Or(bookIs.ID.Eq(2), bookIs.Title.Eq("Z")).Not(), "Wb", "W")
		where(each.Has(store.Spec[model.Chapter]{}).Not())
		query = bookSelect{From: chapters, Terms: termsOf[model.Book](title), OrderBy: orderOf(bookIs.PriceAmount.Desc(), each.By(chapterIs.Title.Desc()))}
		selects(ctx, t, t.books, "in an order", query, "Xb", "Wb", "Wa", "W", "Zc")
		selects(ctx, t, t.books, "distinct roots", bookSelect{From: chapters, Terms: termsOf[model.Book](bookIs.Title), Distinct: true, OrderBy: orderOf(bookIs.Title.DescFold())}, "Z", "X", "W")

		selects(ctx, t, t.books, "their number", bookSelect{From: chapters, Terms: termsOf[model.Book](count)}, "5")
		worth := bookIs.PriceAmount.TimesInt(store.ViaNumber(each, store.ViaNumber(guest, authorIs.Licence))).Sum()
		selects(ctx, t, t.books, "groups", bookSelect{
			From: chapters, Terms: termsOf[model.Book](guestName, count, worth), Having: guestName.IsNotNull().And(worth.Gt(decimal.Zero)), OrderBy: orderOf(worth.Desc()),
		}, "Bo, 2, 58.5", "Ann, 1, 19")

		t.Is("Each with no From", errorOf(t.books.Select(ctx, bookSelect{Terms: termsOf[model.Book](title)})), store.ErrInvalid)
		t.Is("Each in a List", errorOf(t.books.List(ctx, bookQuery{Where: each.Has(byBo)})), store.ErrInvalid)
		t.Is("a measure in Where", errorOf(t.books.Select(ctx, bookSelect{From: chapters, Terms: query.Terms, Where: count.Gt(0)})), store.ErrInvalid)
		t.Is("a zero From", errorOf(t.books.Select(ctx, bookSelect{From: store.Owned[model.Book, model.Chapter]{}, Terms: query.Terms})), store.ErrInvalid)
	}},
	{"the children of a soft-deleted root are absent, and those of its other slices always", func(ctx context.Context, t *fixture) {
		baskets := store.NewBaseRepository(t.db, mapping.Basket)
		create(ctx, t, baskets,
			&model.Basket{Shop: "s", Number: 2, Items: []model.Item{{Count: 1}, {Count: 2}}, Gifts: []model.Item{{Count: 100}}},
			&model.Basket{Shop: "s", Number: 1, Items: []model.Item{{Count: 4}}, Abandoned: true},
			&model.Basket{Shop: "r", Number: 2, Items: []model.Item{{Count: 8}}})
		items, basketIs := repository.BasketRel.Items, repository.BasketWhere
		count := store.ViaNumber(items.Each(), repository.ItemWhere.Count)
		query := repository.SelectBasketQuery{From: items, Terms: termsOf[model.Basket](basketIs.Shop, basketIs.Number, count)}
		selects(ctx, t, baskets, "the items", query, "r, 2, 8", "s, 2, 1", "s, 2, 2")
		query.Terms, query.Where = termsOf[model.Basket](count.Sum()), count.Gt(1).Or(basketIs.Number.Eq(1))
		selects(ctx, t, baskets, "a sum", query, "10")
		query.IncludeDeleted = true
		selects(ctx, t, baskets, "with soft-deleted roots", query, "14")
		query.From = repository.BasketRel.Gifts
		t.Is("Each of another slice", errorOf(baskets.Select(ctx, query)), store.ErrInvalid)
	}},
}
