package repository_test

import (
	"fmt"
	"regexp"
	"runtime"
	"testing"

	"go.uber.org/mock/gomock"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
	mock_repository "github.com/isostore/isostore/internal/domain/repository/mock"
	"github.com/isostore/isostore/store"
)

// complaint keeps what gomock would fail a test with.
type complaint struct{ text string }

func (c *complaint) Errorf(format string, args ...any) { c.text += fmt.Sprintf(format, args...) }

func (c *complaint) Fatalf(format string, args ...any) {
	c.Errorf(format, args...)
	runtime.Goexit()
}

func TestAMismatchShowsTheCondition(t *testing.T) {
	book, ctx := repository.BookWhere, t.Context()
	query := func(title string) repository.ListBookQuery {
		return repository.ListBookQuery{Where: book.Title.Eq(title), OrderBy: []store.Order[model.Book]{book.Stock.Desc()}}
	}
	for want, call := range map[string]func(books *mock_repository.MockBook, title string){
		`Got: .*\[Stock.Desc\(\)\] Title.Eq\("y"\).*\s+Want: .*Title.Eq\("x"\)`: func(books *mock_repository.MockBook, title string) {
			books.EXPECT().List(ctx, query("x"))
			_, _ = books.List(ctx, query(title))
		},
		`Got: Title.Ne\("y"\) .*\s+Want: is equal to Title.Ne\("x"\)`: func(books *mock_repository.MockBook, title string) {
			books.EXPECT().DeleteWhere(ctx, book.Title.Ne("x"))
			_, _ = books.DeleteWhere(ctx, book.Title.Ne(title))
		},
		`Got: .*Title.Set\("y"\).*\s+Want: is equal to Title.Set\("x"\)`: func(books *mock_repository.MockBook, title string) {
			books.EXPECT().UpdateWhere(ctx, book.Stock.Gt(0), book.Title.Set("x"))
			_, _ = books.UpdateWhere(ctx, book.Stock.Gt(0), book.Title.Set(title))
		},
		`Got: On\(ID\).Update\(Stock\) .*\s+Want: is equal to On\(ID\).Update\(Title\)`: func(books *mock_repository.MockBook, title string) {
			fields := map[string]store.AnyField[model.Book]{"x": book.Title, "y": book.Stock}
			books.EXPECT().Upsert(ctx, nil, store.On(book.ID).Update(book.Title))
			_ = books.Upsert(ctx, nil, store.On(book.ID).Update(fields[title]))
		},
		`Got: .*Title.SetField\(Description\).*\s+Want: is equal to Title.SetField\(ISBN\)`: func(books *mock_repository.MockBook, title string) {
			fields := map[string]store.FieldOf[model.Book, string]{"x": book.ISBN, "y": book.Description}
			books.EXPECT().UpdateWhere(ctx, book.Stock.Gt(0), book.Title.SetField(book.ISBN))
			_, _ = books.UpdateWhere(ctx, book.Stock.Gt(0), book.Title.SetField(fields[title]))
		},
	} {
		run := func(title string) string {
			var c complaint
			done := make(chan struct{})
			go func() {
				defer close(done)
				call(mock_repository.NewMockBook(gomock.NewController(&c)), title)
			}()
			<-done
			return c.text
		}
		if got := run("x"); got != "" {
			t.Errorf("equal arguments did not match: %s", got)
		}
		if got := run("y"); !regexp.MustCompile(want).MatchString(got) {
			t.Errorf("got %s\nwant %s", got, want)
		}
	}
}
