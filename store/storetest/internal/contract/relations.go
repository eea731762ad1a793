package contract

import (
	"context"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/repository"
)

var relationRules = []rule{
	{"a table that refers to itself is filtered, sorted and paged through the reference", func(ctx context.Context, t *fixture) {
		mentor, mentees := repository.AuthorRel.Mentor, repository.AuthorRel.Mentees
		for _, pair := range [][2]string{{"a", ""}, {"b", "a"}, {"c", "a"}, {"d", "c"}} {
			author := newAuthor(pair[0])
			author.Name, author.MentorID = pair[0], null.NewString(pair[1], pair[1] != "")
			create(ctx, t, t.authors, author)
		}
		walk := func(query repository.ListAuthorQuery) (ids string) {
			for query.Limit = null.Uint64From(1); ; {
				page, next, err := t.authors.ListPage(ctx, query)
				t.OK(err)
				for _, author := range page {
					ids += author.ID
				}
				if query.After = next; next == "" {
					return ids
				}
			}
		}
		name := repository.AuthorWhere.Name
		equal(t, "nested", walk(repository.ListAuthorQuery{Where: mentor.Has(mentor.Has(name.Eq("a")))}), "d")
		equal(t, "negated", walk(repository.ListAuthorQuery{Where: mentor.Has(name.Eq("a")).Not()}), "ad")
		equal(t, "by", walk(repository.ListAuthorQuery{OrderBy: []store.Order[model.Author]{mentor.By(name.Desc())}}), "dbca")
		equal(t, "count", walk(repository.ListAuthorQuery{OrderBy: []store.Order[model.Author]{mentees.Count().Desc()}, Where: mentees.Count().Lt(2)}), "cbd")
		t.changed(2)(t.authors.UpdateWhere(ctx, mentor.Has(name.Eq("a")), name.Set("a")))
	}},
}
