package contract

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/repository"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/infrastructure/mapping"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/pkg/nullable"
)

var personaIs = repository.PersonaWhere

func (s stores) personas() store.BaseRepository[model.Persona, int64] {
	return store.NewBaseRepository(s.db, mapping.Persona)
}

func newPersona(id int64, login string, nicknames ...string) *model.Persona {
	p := &model.Persona{ID: id, Login: login}
	for _, text := range nicknames {
		p.Nicknames = append(p.Nicknames, model.Nickname{Text: text})
	}
	return p
}

func titledPersona(id int64, title string, retired bool) *model.Persona {
	return &model.Persona{ID: id, Login: fmt.Sprint(id), Title: null.StringFrom(title), Retired: retired}
}

func personaID(p *model.Persona) int64 { return p.ID }

// awkwardPersonas gives each of the awkward texts a persona with that title, in a realm of its own.
func awkwardPersonas() []*model.Persona {
	personas := make([]*model.Persona, len(awkwardTexts))
	for i, text := range awkwardTexts {
		personas[i] = titledPersona(int64(i+1), text, false)
		personas[i].Realm, personas[i].Title.Valid = int64(i), text != ""
	}
	return personas
}

var foldIndexRules = []rule{
	{"a fold index refuses just what strings.EqualFold finds equal", func(ctx context.Context, t *fixture) {
		var stored, twins []*model.Persona
		for i, text := range awkwardTexts {
			if p := newPersona(int64(i+1), text); slices.ContainsFunc(stored, func(q *model.Persona) bool { return strings.EqualFold(q.Login, text) }) {
				twins = append(twins, p)
			} else {
				stored = append(stored, p)
			}
		}
		create(ctx, t, t.personas(), stored...)
		for _, twin := range twins {
			t.Blames(fmt.Sprintf("Create of %q", twin.Login), t.personas().Create(ctx, twin), store.ErrDuplicateKey, "Login")
		}
		holds(ctx, t, t.personas(), stored...)
	}},
	{"a fold index holds the folded form of every letter", func(ctx context.Context, t *fixture) {
		var personas []*model.Persona
		var logins []store.Spec[model.Persona]
		for letters := range slices.Chunk(append(foldableLetters(), 'İ', 'ı'), 12) {
			personas = append(personas, newPersona(int64(len(personas)+1), string(letters)))
			logins = append(logins, personaIs.Login.EqFold(string(letters)))
		}
		create(ctx, t, t.personas(), personas...)
		where := logins[0]
		for _, login := range logins[1:] {
			where = where.Or(login)
		}
		equal(t, "the rows found", list(ctx, t, t.personas(), repository.ListPersonaQuery{Where: where}), personas)
	}},
	{"every write meets a fold index, and a row may change its own case", func(ctx context.Context, t *fixture) {
		repo := t.personas()
		create(ctx, t, repo, newPersona(1, "Émile"), newPersona(2, "Kim"))
		t.Blames("Update", repo.Update(ctx, newPersona(2, "éMILE")), store.ErrDuplicateKey, "Login")
		t.Blames("Save", repo.Save(ctx, newPersona(3, "\u212Aim")), store.ErrDuplicateKey, "Login")
		t.Blames("BatchCreate", repo.BatchCreate(ctx, batch(newPersona(3, "Σ"), newPersona(4, "ς"))), store.ErrDuplicateKey, "Login")
		t.Blames("BatchUpdate", repo.BatchUpdate(ctx, batch(newPersona(2, "émile"))), store.ErrDuplicateKey, "Login")
		t.Blames("UpdateWhere", errorOf(repo.UpdateWhere(ctx, personaIs.ID.Eq(1), personaIs.Login.Set("KIM"))), store.ErrDuplicateKey, "Login")

		t.OK(repo.Update(ctx, newPersona(1, "ÉMILE")))
		t.OK(repo.BatchUpdate(ctx, batch(newPersona(1, "émile"), newPersona(2, "Lee"))))
		t.Is("Create with a value that was given up", repo.Create(ctx, newPersona(3, "KIM")), nil)
		t.Blames("Create with the one that replaced it", repo.Create(ctx, newPersona(4, "LEE")), store.ErrDuplicateKey, "Login")
		holds(ctx, t, repo, newPersona(1, "émile"), newPersona(2, "Lee"), newPersona(3, "KIM"))
	}},
	{"Get by a fold index ignores case, and a list's filter does not", func(ctx context.Context, t *fixture) {
		repo, stored := t.personas(), newPersona(1, "Straße")
		create(ctx, t, repo, stored)
		for login, want := range map[string]*model.Persona{"Straße": stored, "\u017FTRAẞE": stored, "STRASSE": nil, "Straße" + " ": nil} {
			query := repository.GetPersonaQuery{Login: null.StringFrom(login)}
			equal(t, "Get of "+login, get(ctx, t, repo, query), want)
			found, err := repo.Exists(ctx, query)
			t.OK(err)
			equal(t, "Exists of "+login, found, want != nil)
			equal(t, "a list of "+login, count(ctx, t, repo, repository.ListPersonaQuery{Login: query.Login}) == 1, login == stored.Login)
		}
	}},
	{"specs mean the same on a field with a fold index", func(ctx context.Context, t *fixture) {
		personas, title := awkwardPersonas(), personaIs.Title
		create(ctx, t, t.personas(), personas...)
		check := func(spec store.Spec[model.Persona], test func(string) bool) {
			for spec, wanted := range map[store.Spec[model.Persona]]bool{spec: true, spec.Not(): false} {
				want := slices.DeleteFunc(slices.Clone(personas), func(p *model.Persona) bool { return (p.Title.Valid && test(p.Title.String)) != wanted })
				got, err := t.personas().List(ctx, repository.ListPersonaQuery{Where: spec})
				t.OK(err)
				equal(t, spec.String(), pluck(got, personaID), pluck(want, personaID))
			}
		}
		for _, part := range []string{"K", "İ", "οδος", "a"} {
			check(title.EqFold(part), func(text string) bool { return someRun(text, part, true, true) })
			check(title.HasPrefixFold(part), func(text string) bool { return someRun(text, part, true, false) })
			check(title.Eq(part), func(text string) bool { return text == part })
		}
		for _, texts := range [][]string{{"K"}, {"k", "K"}, {"k", "ẞ", "b", "𐐀"}} {
			check(title.In(texts...), func(text string) bool { return slices.Contains(texts, text) })
		}
	}},
	{"the sort keys of a fold field ignore case, and page with ties by key", func(ctx context.Context, t *fixture) {
		personas := awkwardPersonas()
		for _, p := range personas {
			p.Realm, p.Retired = 1, true // so that titles may tie
		}
		create(ctx, t, t.personas(), personas...)
		for key, sign := range map[model.PersonaSortKey]int{model.PersonaSortKeyTitleAsc: 1, model.PersonaSortKeyTitleDesc: -1} {
			slices.SortFunc(personas, func(a, b *model.Persona) int {
				return cmp.Or(sign*strings.Compare(driver.Folded(a.Title.String), driver.Folded(b.Title.String)), cmp.Compare(a.ID, b.ID))
			})
			query := repository.ListPersonaQuery{BaseListOptions: listOptions{IncludeDeleted: true}, Realm: null.Int64From(1), SortKey: nullable.TypeFrom(key)}
			equal(t, fmt.Sprint("the pages by ", key), pluck(pages(ctx, t, t.personas(), query.ToListing(), 7), personaID), pluck(personas, personaID))
		}
	}},
	{"an index may be both live and fold", func(ctx context.Context, t *fixture) {
		repo := t.personas()
		rows := batch(titledPersona(1, "é", true), titledPersona(2, "É", false), titledPersona(3, "É", true), newPersona(4, "a"), newPersona(5, "b"))
		create(ctx, t, repo, rows...)
		t.Blames("Create", repo.Create(ctx, titledPersona(6, "é", false)), store.ErrDuplicateKey, "Realm", "Title")
		t.Blames("restoring", repo.Update(ctx, titledPersona(1, "é", false)), store.ErrDuplicateKey, "Realm", "Title")
		holds(ctx, t, repo, rows...)
		query := repository.GetPersonaQuery{Realm: null.Int64From(0), Title: null.StringFrom("é")}
		equal(t, "Get", get(ctx, t, repo, query), rows[1])
		query.IncludeDeleted = true
		t.Is("Get with IncludeDeleted", errorOf(repo.Get(ctx, query)), store.ErrInvalid)
	}},
	{"children may be unique for one root whatever their case", func(ctx context.Context, t *fixture) {
		repo := t.personas()
		create(ctx, t, repo, newPersona(1, "a", "É", "e"), newPersona(2, "b", "é"))
		t.Blames("Create", repo.Create(ctx, newPersona(3, "c", "k", "\u212A")), store.ErrDuplicateKey, "Text")
		t.Blames("Update", repo.Update(ctx, newPersona(2, "b", "é", "É")), store.ErrDuplicateKey, "Text")
		t.OK(repo.Update(ctx, newPersona(1, "a", "E", "é")))
		holds(ctx, t, repo, newPersona(1, "a", "E", "é"), newPersona(2, "b", "é"))
	}},
	{"Upsert finds a row by a fold index whatever its case", func(ctx context.Context, t *fixture) {
		repo, byLogin := t.personas(), store.On(personaIs.Login)
		create(ctx, t, repo, newPersona(1, "Émile"), newPersona(2, "Kim"))
		t.OK(repo.Upsert(ctx, batch(&model.Persona{ID: 7, Login: "éMILE", Realm: 3}, newPersona(3, "Lee")), byLogin.Update(personaIs.Realm)))
		t.OK(repo.Upsert(ctx, batch(newPersona(8, "KIM", "k")), byLogin.Replace()))
		t.Blames("two spellings in one call", repo.Upsert(ctx, batch(newPersona(4, "Σ"), newPersona(5, "ς")), byLogin.Ignore()), store.ErrInvalid, "Login")
		holds(ctx, t, repo, &model.Persona{ID: 1, Login: "Émile", Realm: 3}, newPersona(2, "KIM", "k"), newPersona(3, "Lee"))
	}},
	{"of racing Creates in different cases, one wins", func(ctx context.Context, t *fixture) {
		logins := []string{"k", "K", "\u212A"}
		errs := together(len(logins), func(worker int) error { return t.personas().Create(ctx, newPersona(int64(worker+1), logins[worker])) })
		losers := slices.DeleteFunc(errs, func(err error) bool { return err == nil })
		equal(t, "the losers", len(losers), 2)
		for _, err := range losers {
			t.Is("a loser", err, store.ErrDuplicateKey)
		}
	}},
}
