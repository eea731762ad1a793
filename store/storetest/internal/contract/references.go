package contract

import (
	"context"

	"github.com/google/uuid"
	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/repository"
)

// newFolders returns a chain of folders, each inside the one before.
func newFolders(n int) []*model.Folder {
	folders := make([]*model.Folder, n)
	for i := range folders {
		if folders[i] = (&model.Folder{ID: uuid.UUID{15: byte(i + 1)}}); i > 0 {
			folders[i].ParentID = new(folders[i-1].ID)
		}
	}
	return folders
}

var referenceRules = []rule{
	{"a reference must name a row", func(ctx context.Context, t *fixture) {
		t.Is("Create", t.books.Create(ctx, newBook(1)), store.ErrForeignKey)
		t.createBooks(ctx, newBook(1))
		t.Is("Update", t.books.Update(ctx, &model.Book{ID: 1, AuthorID: "Ann", Version: 1}), store.ErrForeignKey)
		t.Is("Save", t.authors.Save(ctx, &model.Author{ID: "bob", MentorID: null.StringFrom("")}), store.ErrForeignKey)
		holds(ctx, t, t.authors, newAuthor("ann"))
	}},
	{"a row that is referred to cannot be deleted", func(ctx context.Context, t *fixture) {
		book := newBook(1)
		book.Chapters = []model.Chapter{{GuestID: null.StringFrom("guest")}}
		create(ctx, t, t.authors, newAuthor("alone"), newAuthor("guest"))
		t.createBooks(ctx, book)
		t.Is("by a root", t.authors.Delete(ctx, "ann"), store.ErrForeignKey)
		t.Is("by a child", t.authors.Delete(ctx, "guest"), store.ErrForeignKey)
		t.Is("DeleteWhere", errorOf(t.authors.DeleteWhere(ctx, authorIs.Name.Eq(""))), store.ErrForeignKey)
		t.Is("Save, which deletes nothing", t.authors.Save(ctx, newAuthor("ann")), nil)
		holds(ctx, t, t.authors, newAuthor("alone"), newAuthor("ann"), newAuthor("guest"))
	}},
	{"a cascade deletes the rows that refer, and does not count them", func(ctx context.Context, t *fixture) {
		t.createBooks(ctx, newBook(1), newBook(2), newBook(3))
		kept := &model.Review{BookID: 3, Reader: "a"}
		create(ctx, t, t.reviews, &model.Review{BookID: 1, Reader: "a"}, &model.Review{BookID: 2, Reader: "a", Hidden: true}, kept)
		t.OK(t.books.Delete(ctx, 1))
		t.changed(1)(t.books.DeleteWhere(ctx, bookIs.ID.Lt(3)))
		holds(ctx, t, t.reviews, kept)
	}},
	{"a cascade goes to any depth and round a cycle", func(ctx context.Context, t *fixture) {
		folders := newFolders(20) // InnoDB gives up at 15.
		create(ctx, t, t.folders, folders...)
		t.OK(t.folders.Delete(ctx, folders[2].ID))
		holds(ctx, t, t.folders, folders[:2]...)
		folders[0].ParentID = &folders[1].ID
		t.OK(t.folders.Update(ctx, folders[0]))
		t.changed(2)(t.folders.DeleteWhere(ctx, repository.FolderWhere.ParentID.IsNotNull()))
		holds(ctx, t, t.folders)
	}},
	{"rows that refer to each other are created and deleted together", func(ctx context.Context, t *fixture) {
		var authors []*model.Author
		for _, pair := range []string{"ab", "bc", "cb", "dd"} {
			authors = append(authors, &model.Author{ID: pair[:1], MentorID: null.StringFrom(pair[1:])})
		}
		create(ctx, t, t.authors, authors...)
		holds(ctx, t, t.authors, authors...)
		t.Is("a cycle that another row refers to", errorOf(t.authors.DeleteWhere(ctx, authorIs.ID.In("b", "c"))), store.ErrForeignKey)
		holds(ctx, t, t.authors, authors...)
		t.OK(t.authors.Delete(ctx, "d"))
		t.changed(3)(t.authors.DeleteWhere(ctx, authorIs.MentorID.IsNotNull()))
	}},
}
