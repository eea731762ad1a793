package contract

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/repository"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/infrastructure/mapping"
	"github.com/isostore/isostore/store/storetest/internal/tamper"
	"github.com/isostore/isostore/store/value"
)

var (
	productIs = repository.ProductWhere
	byBarcode = store.On(productIs.Barcode)
	byEmail   = store.On(authorIs.Email)
)

func (s stores) products() store.BaseRepository[model.Product, model.ProductKey] {
	return store.NewBaseRepository(s.db, mapping.Product)
}

func newProduct(code, barcode string, variants ...string) *model.Product {
	product := &model.Product{Shop: "shop", Code: code, Barcode: barcode}
	for _, label := range variants {
		product.Variants = append(product.Variants, model.Variant{Label: label})
	}
	return product
}

// edited returns a changed copy of a model.
func edited[M any](m *M, edit func(*M)) *M {
	changed := *m
	edit(&changed)
	return &changed
}

func batch[M any](models ...*M) []*M { return models }

// says fails the case unless the error's message has the text.
func (t *fixture) says(err error, text string) {
	t.Helper()
	t.True(fmt.Sprintf("the error %q says %q", err, text), err != nil && strings.Contains(err.Error(), text))
}

// counting returns the case in a store that counts the statements of one goroutine.
func (t *fixture) counting(statements *int) *fixture {
	return t.on(t.Tampered(tamper.Hooks{
		Select: func(ctx context.Context, s driver.Session, query driver.Query, yield func(value.Row)) error {
			*statements++
			return s.Select(ctx, query, yield)
		},
		Insert: func(ctx context.Context, s driver.Session, table *driver.Table, rows []value.Row) error {
			*statements++
			return s.Insert(ctx, table, rows)
		},
		Update: func(ctx context.Context, s driver.Session, table *driver.Table, where driver.Cond, set []driver.Assignment) (int64, error) {
			*statements++
			return s.Update(ctx, table, where, set)
		},
		Delete: func(ctx context.Context, s driver.Session, table *driver.Table, where driver.Cond) (int64, error) {
			*statements++
			return s.Delete(ctx, table, where)
		},
		Begin: func(ctx context.Context, d driver.Driver, mode driver.TxMode) (driver.Tx, error) {
			*statements = 1 // An attempt that the engine aborted does not count.
			t.True("the transaction is read committed", mode != driver.Serializable)
			return d.Begin(ctx, mode)
		},
	}))
}

func manyProducts(n int, variant string) []*model.Product {
	return series(n, func(i int) *model.Product {
		code := fmt.Sprintf("%04d", i)
		return newProduct(code, code, variant, code)
	})
}

// upsertsTwo stores a product, and upserts another with its barcode, and a new one.
func (t *fixture) upsertsTwo(ctx context.Context, on store.OnConflict[model.Product]) (stored, found, fresh *model.Product) {
	t.Helper()
	stored, found, fresh = newProduct("a", "1", "old"), newProduct("x", "1", "new", "newer"), newProduct("b", "2", "fresh")
	stored.Name, stored.Rank = "stored", new(int64(1))
	found.Shop, found.Name, found.Version, fresh.Version = "other", "given", 7, 7
	create(ctx, t, t.products(), stored)
	t.OK(t.products().Upsert(ctx, batch(found, fresh), on))
	equal(t, "the key written back", []string{found.Shop, found.Code}, []string{"shop", "a"})
	equal(t, "the new row's version", fresh.Version, 1)
	return stored, found, fresh
}

var upsertRules = []rule{
	{"an Upsert by the key of a table with no other unique index replaces, updates and ignores", func(ctx context.Context, t *fixture) {
		byID := store.On(counterIs.ID)
		create(ctx, t, t.counters, &model.Counter{ID: 1, N: 1}, &model.Counter{ID: 2, N: 2})
		t.OK(t.counters.Upsert(ctx, []*model.Counter{{ID: 3, N: 30}, {ID: 1, N: 10}}, byID.Replace()))
		t.OK(t.counters.Upsert(ctx, []*model.Counter{{ID: 2, N: 20}}, byID.Update(counterIs.N)))
		t.OK(t.counters.Upsert(ctx, []*model.Counter{{ID: 4, N: 4}, {ID: 3, N: 3}}, byID.Ignore()))
		holds(ctx, t, t.counters, &model.Counter{ID: 1, N: 10}, &model.Counter{ID: 2, N: 20}, &model.Counter{ID: 3, N: 30}, &model.Counter{ID: 4, N: 4})
	}},
	{"Upsert with Update sets the named fields and keeps the key and the children", func(ctx context.Context, t *fixture) {
		stored, found, fresh := t.upsertsTwo(ctx, byBarcode.Update(productIs.Name))
		stored.Name, stored.Version = "given", 2
		equal(t, "the version written back", found.Version, 2)
		holds(ctx, t, t.products(), stored, fresh)
	}},
	{"Upsert with Replace sets all but the key, children included", func(ctx context.Context, t *fixture) {
		_, found, fresh := t.upsertsTwo(ctx, byBarcode.Replace())
		equal(t, "the version written back", found.Version, 2)
		holds(ctx, t, t.products(), found, fresh)
	}},
	{"Upsert with Ignore leaves a row as it is", func(ctx context.Context, t *fixture) {
		stored, found, fresh := t.upsertsTwo(ctx, byBarcode.Ignore())
		equal(t, "the version written back", found.Version, 1)
		holds(ctx, t, t.products(), stored, fresh)
	}},
	{"On names the key or a unique index, in any order", func(ctx context.Context, t *fixture) {
		product := &model.Product{Shop: "shop", Code: "a", Rank: new(int64(1))}
		for _, target := range []store.ConflictTarget[model.Product]{
			store.On(productIs.Shop, productIs.Code), store.On(productIs.Code, productIs.Shop), store.On(productIs.Rank, productIs.Shop), byBarcode,
		} {
			t.OK(t.products().Upsert(ctx, batch(product), target.Replace()))
		}
		equal(t, "the version", product.Version, 4)
		for what, on := range map[string]store.OnConflict[model.Product]{
			"the zero value":     {},
			"no field":           store.On[model.Product]().Ignore(),
			"a nil field":        store.On[model.Product](nil).Ignore(),
			"a zero field":       store.On(store.Field[model.Product, string]{}, productIs.Code).Ignore(),
			"a plain field":      store.On(productIs.Name).Ignore(),
			"a part of the key":  store.On(productIs.Code).Ignore(),
			"more than an index": store.On(productIs.Barcode, productIs.Name).Ignore(),
			"nothing to update":  byBarcode.Update(),
			"updating the key":   byBarcode.Update(productIs.Code),
			"the version":        byBarcode.Update(productIs.Version),
			"one field twice":    byBarcode.Update(productIs.Name, productIs.Name),
		} {
			t.Is(what, t.products().Upsert(ctx, batch(product), on), store.ErrInvalid)
			t.Is(what+", with no models", t.products().Upsert(ctx, nil, on), store.ErrInvalid)
		}
		t.OK(t.products().Upsert(ctx, nil, byBarcode.Replace()))
		holds(ctx, t, t.products(), product)
	}},
	{"a model with NULL in the fields of On, or with no key yet, is created", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.authors, &model.Author{ID: "ann"})
		t.OK(t.authors.Upsert(ctx, batch(&model.Author{}, &model.Author{}), byEmail.Replace()))
		t.OK(t.authors.Upsert(ctx, batch(&model.Author{}, &model.Author{}), store.On(authorIs.ID).Replace()))
		t.OK(t.authors.Upsert(ctx, batch(&model.Author{}), store.On(authorIs.Country, authorIs.Licence).Ignore()))
		equal(t, "the rows", count(ctx, t, t.authors, authorQuery{}), 6)
	}},
	{"Upsert finds a soft-deleted row, and restores it only by writing the mark", func(ctx context.Context, t *fixture) {
		stored := edited(newAuthor("ann"), func(a *model.Author) { a.DeletedAt = null.TimeFrom(noon) })
		create(ctx, t, t.authors, stored)
		given := func() []*model.Author { return batch(&model.Author{Email: stored.Email, Name: "Ann"}) }
		t.OK(t.authors.Upsert(ctx, given(), byEmail.Ignore()))
		t.OK(t.authors.Upsert(ctx, given(), byEmail.Update(authorIs.Name)))
		stored.Name = "Ann"
		holds(ctx, t, t.authors, stored)
		t.OK(t.authors.Upsert(ctx, given(), byEmail.Replace()))
		stored.DeletedAt = null.Time{}
		holds(ctx, t, t.authors, stored)
	}},
	{"two models of an Upsert that clash with each other are invalid", func(ctx context.Context, t *fixture) {
		upsert := func(products ...*model.Product) error { return t.products().Upsert(ctx, products, byBarcode.Ignore()) }
		onTarget := upsert(newProduct("a", "1"), newProduct("b", "2"), newProduct("c", "1"))
		t.Blames("on the target", onTarget, store.ErrInvalid, "Barcode")
		t.says(onTarget, "models 0 and 2")
		t.Blames("on the key", upsert(newProduct("a", "1"), newProduct("a", "2")), store.ErrInvalid, "Shop", "Code")
		t.Is("a nil model", upsert(newProduct("a", "1"), nil), store.ErrInvalid)
		twice := &model.Author{}
		t.Is("one model twice", t.authors.Upsert(ctx, batch(twice, twice), byEmail.Ignore()), store.ErrInvalid)
		holds(ctx, t, t.products())
		holds(ctx, t, t.authors)
	}},
	{"an Upsert that clashes on another index changes nothing", func(ctx context.Context, t *fixture) {
		a, b := newProduct("a", "1", "kept"), newProduct("b", "2")
		a.Rank = new(int64(1))
		create(ctx, t, t.products(), a, b)
		ranked := func(p *model.Product) { p.Rank = a.Rank }
		for _, c := range []struct {
			model  *model.Product
			fields []string
		}{
			{edited(newProduct("c", "3"), ranked), []string{"Shop", "Rank"}},
			{edited(newProduct("b", "2"), ranked), []string{"Shop", "Rank"}},
			{newProduct("a", "3"), []string{"Shop", "Code"}},
		} {
			upsert := func(ctx context.Context) error {
				return t.products().Upsert(ctx, batch(newProduct("d", "4", "lost"), c.model), byBarcode.Replace())
			}
			t.Blames("alone", upsert(ctx), store.ErrDuplicateKey, c.fields...)
			t.Blames("in a transaction that goes on", t.db.RWTx(ctx, func(ctx context.Context) error {
				_ = upsert(ctx)
				return nil
			}), store.ErrDuplicateKey, c.fields...)
			equal(t, "its version", c.model.Version, 0)
		}
		holds(ctx, t, t.products(), a, b)
	}},
	{"what an Upsert wrote back is taken back on a rollback", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.products(), newProduct("a", "1"))
		create(ctx, t, t.authors, newAuthor("ann"))
		product, found, fresh := newProduct("x", "1"), &model.Author{Email: newAuthor("ann").Email}, &model.Author{}
		var seen []string
		t.withRollback(ctx, func(ctx context.Context) error {
			err := errors.Join(t.products().Upsert(ctx, batch(product), byBarcode.Replace()), t.authors.Upsert(ctx, batch(found, fresh), byEmail.Ignore()))
			seen = []string{product.Code, found.ID}
			return err
		})
		equal(t, "the keys in the transaction", seen, []string{"a", "ann"})
		equal(t, "the product", product, newProduct("x", "1"))
		equal(t, "the auto keys", found.ID+fresh.ID, "")

		fresh.MentorID = null.StringFrom("nobody")
		t.Blames("a missing mentor", t.authors.Upsert(ctx, batch(found, fresh), byEmail.Replace()), store.ErrForeignKey, "MentorID")
		equal(t, "the auto keys after that", found.ID+fresh.ID, "")
	}},
	{"a private aggregate gets its stored version", func(ctx context.Context, t *fixture) {
		for _, want := range []model.AccountState{{ID: "a", Balance: 5, Version: 1}, {ID: "a", Balance: 6, Version: 2}} {
			account, err := model.ReconstituteAccount(model.AccountState{ID: "a", Balance: want.Balance})
			t.OK(err)
			t.OK(t.accounts.Upsert(ctx, batch(account), store.On(repository.AccountWhere.ID).Replace()))
			equal(t, "its state", account.State(), want)
		}
	}},
	{"the rows of an Upsert may refer to each other, by the keys that they end with", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.authors, newAuthor("ann"), newAuthor("bob"))
		mentored := func(id, mentor string) *model.Author {
			return edited(newAuthor(id), func(a *model.Author) { a.MentorID = null.StringFrom(mentor) })
		}
		authors := batch(mentored("ann", "cat"), mentored("bob", "ann"), mentored("cat", "dan"), mentored("dan", "cat"),
			mentored("eve", "fay"), mentored("fay", "eve"), mentored("gus", "bob"))
		t.OK(t.authors.Upsert(ctx, authors, byEmail.Replace()))
		renamed := edited(newAuthor("ann"), func(a *model.Author) { a.ID = "anne" })
		t.Is("a key that gives way", t.authors.Upsert(ctx, batch(renamed, mentored("hal", "anne")), byEmail.Replace()), store.ErrForeignKey)
		holds(ctx, t, t.authors, authors...)
	}},
	{"the statements of an Upsert or a BatchUpdate do not grow with its rows", func(ctx context.Context, t *fixture) {
		var statements int
		t = t.counting(&statements)
		takes := func(what string, want int, err error) {
			t.OK(err)
			equal(t, "the statements of "+what+", with any begin", statements, want)
			statements = 0
		}
		const rows = 100
		products := manyProducts(rows, "second")
		takes("new rows", 4, t.products().Upsert(ctx, manyProducts(rows/2, "first"), store.On(productIs.Shop, productIs.Code).Replace()))
		takes("new and stored rows", 7, t.products().Upsert(ctx, products, byBarcode.Replace()))
		takes("stored rows", 3, t.products().Upsert(ctx, products, byBarcode.Update(productIs.Name)))
		takes("BatchUpdate", 5, t.products().BatchUpdate(ctx, products))
		takes("absent rows", 2, t.counters.Upsert(ctx, newCounters(rows), store.On(counterIs.ID).Ignore()))
		takes("present rows", 1, t.counters.Upsert(ctx, newCounters(rows), store.On(counterIs.ID).Ignore()))
		pairs := series(40, func(i int) *model.Author {
			return &model.Author{ID: strconv.Itoa(i - 1), MentorID: null.StringFrom(strconv.Itoa((i - 1) ^ 1))}
		})
		takes("cycles", 4, t.authors.Upsert(ctx, pairs, store.On(authorIs.ID).Replace()))
		holds(ctx, t, t.products(), products...)
	}},
	{"Upsert and BatchUpdate may pass an engine's limit on parameters", func(ctx context.Context, t *fixture) {
		// Of 24 columns, these pass the 65,535 of MySQL and PostgreSQL, and half of them SQLite's 32,766.
		// Only SQLite takes an update's values one by one, and the Spanner emulator needs quadratic time for it.
		const rows = 2800
		samples := series(rows, func(i int) *model.Sample { return &model.Sample{ID: int64(i), Int: int64(-i)} })
		changed := pluck(samples[:rows/2], func(s *model.Sample) *model.Sample { return &model.Sample{ID: s.ID, Int: s.ID} })
		t.withRollback(ctx, func(ctx context.Context) error {
			err := t.samples.Upsert(ctx, samples, store.On(sampleIs.ID).Replace())
			equal(t, "the new rows", count(ctx, t, t.samples, sampleQuery{}), rows)
			return err
		})
		t.withRollback(ctx, func(ctx context.Context) error {
			err := cmp.Or(t.samples.BatchCreate(ctx, samples[:rows/2]), t.samples.BatchUpdate(ctx, changed))
			equal(t, "the changed rows", count(ctx, t, t.samples, sampleQuery{Where: sampleIs.Int.EqField(sampleIs.ID)}), rows/2)
			return err
		})
		tooMany := newCounters(store.MaxRows + 1)
		t.Is("Upsert of too many", t.counters.Upsert(ctx, tooMany, store.On(counterIs.ID).Ignore()), store.ErrLimit)
		t.Is("BatchUpdate of too many", t.counters.BatchUpdate(ctx, tooMany), store.ErrLimit)
	}},
	{"Upsert and BatchUpdate are refused in an ROTx", func(ctx context.Context, t *fixture) {
		t.OK(t.db.ROTx(ctx, func(ctx context.Context) error {
			t.Is("Upsert", t.counters.Upsert(ctx, newCounters(1), store.On(counterIs.ID).Ignore()), store.ErrReadOnly)
			t.Is("BatchUpdate", t.counters.BatchUpdate(ctx, newCounters(1)), store.ErrReadOnly)
			return nil
		}))
	}},
}

// raceUpserts has each worker upsert the same new products in an order of its own: alone, in
// an RWTx, or in one at read committed. It returns each worker's, sorted again.
func (t *fixture) raceUpserts(ctx context.Context, workers int, on store.OnConflict[model.Product], code func(worker, i int) string) [][]*model.Product {
	t.Helper()
	const rows = 6
	given := make([][]*model.Product, workers)
	t.OK(errors.Join(together(workers, func(worker int) error {
		given[worker] = series(rows, func(i int) *model.Product {
			product := newProduct(code(worker, i), strconv.Itoa(i), strconv.Itoa(worker))
			product.Name, product.Rank = strconv.Itoa(worker), new(int64(i))
			return product
		})
		shuffled := slices.Concat(given[worker][worker%rows:], given[worker][:worker%rows])
		if worker%2 == 0 {
			slices.Reverse(shuffled)
		}
		upsert := func(ctx context.Context) error { return t.products().Upsert(ctx, shuffled, on) }
		switch worker % 3 {
		case 1:
			return t.db.RWTx(ctx, upsert)
		case 2:
			return t.db.RWTx(store.WithReadCommitted(ctx), upsert)
		}
		return upsert(ctx)
	})...))
	return given
}

var upsertRaceRules = []rule{
	{"racing Upserts of the same new rows all succeed, and each counts once", func(ctx context.Context, t *fixture) {
		given := t.raceUpserts(ctx, 9, byBarcode.Replace(), func(_, i int) string { return strconv.Itoa(i) })
		slices.SortFunc(given, func(a, b []*model.Product) int { return cmp.Compare(a[0].Version, b[0].Version) })
		for turn, products := range given {
			for _, product := range products {
				equal(t, "the version", int(product.Version), turn+1)
			}
		}
		holds(ctx, t, t.products(), given[len(given)-1]...)
	}},
	{"racing Upserts that ignore all learn the one stored key", func(ctx context.Context, t *fixture) {
		given := t.raceUpserts(ctx, 9, byBarcode.Ignore(), func(worker, i int) string { return fmt.Sprint(i, "by", worker) })
		code := func(p *model.Product) string { return p.Code }
		for _, products := range given {
			equal(t, "the keys", pluck(products, code), pluck(list(ctx, t, t.products(), repository.ListProductQuery{}), code))
		}
	}},
	{"an Upsert that loses a race after its query runs again", func(ctx context.Context, t *fixture) {
		// To the attempt, a query that misses the row is the same as a row created just after it.
		var misses int
		t = t.on(t.Tampered(tamper.Hooks{Select: func(ctx context.Context, s driver.Session, query driver.Query, yield func(value.Row)) error {
			if misses--; misses >= 0 {
				return nil
			}
			return s.Select(ctx, query, yield)
		}}))
		create(ctx, t, t.products(), newProduct("a", "1"))
		version := int32(1)
		for _, missed := range []int{1, 2, 3} {
			upsert := func(ctx context.Context) error {
				return t.products().Upsert(ctx, batch(newProduct("a", "1")), byBarcode.Replace())
			}
			misses = missed
			t.OK(upsert(ctx))
			misses = missed
			t.OK(t.db.RWTx(ctx, upsert))
			version += 2
		}
		holds(ctx, t, t.products(), edited(newProduct("a", "1"), func(p *model.Product) { p.Version = version }))
	}},
	{"racing Upserts of different rows with one unique value have one winner", func(ctx context.Context, t *fixture) {
		errs := together(6, func(worker int) error {
			return t.authors.Upsert(ctx, batch(&model.Author{ID: strconv.Itoa(worker), Email: null.StringFrom("a")}), store.On(authorIs.ID).Replace())
		})
		equal(t, "the winners", t.winners(errs, store.ErrDuplicateKey), 1)
		holds(ctx, t, t.authors, &model.Author{ID: strconv.Itoa(slices.Index(errs, nil)), Email: null.StringFrom("a")})
	}},
	{"racing BatchUpdates from one version have one winner", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.products(), manyProducts(5, "old")...)
		given := series(6, func(worker int) []*model.Product { return manyProducts(5, strconv.Itoa(worker)) })
		errs := together(len(given), func(worker int) error {
			for _, product := range given[worker] {
				product.Version = 1
			}
			at := worker % 5
			return t.products().BatchUpdate(ctx, slices.Concat(given[worker][at:], given[worker][:at]))
		})
		equal(t, "the winners", t.winners(errs, store.ErrOptimisticLockConflict), 1)
		holds(ctx, t, t.products(), given[max(slices.Index(errs, nil), 0)]...)
	}},
}
