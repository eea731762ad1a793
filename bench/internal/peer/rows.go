package peer

import (
	"time"

	"github.com/isostore/isostore/bench/internal/domain/model"
)

// Book is the row struct for GORM and bun, which name the table after it.
type Book struct {
	ID          string `bun:",pk"`
	AuthorID    string
	ISBN        string
	Title       string
	Shelf       int64
	Stock       int64
	PublishedAt time.Time
	Version     int64

	Author *Author `bun:"rel:belongs-to,join:author_id=id"`
}

// Author is the row struct for GORM and bun.
type Author struct {
	ID   string `bun:",pk"`
	Name string
}

func rowOf(b *model.Book) *Book {
	return &Book{b.ID, b.AuthorID, b.ISBN, b.Title, b.Shelf, b.Stock, b.PublishedAt, b.Version, nil}
}

func (b *Book) model() *model.Book {
	book := &model.Book{ID: b.ID, AuthorID: b.AuthorID, ISBN: b.ISBN, Title: b.Title, Shelf: b.Shelf, Stock: b.Stock, PublishedAt: b.PublishedAt, Version: b.Version}
	if b.Author != nil {
		book.ReadonlyReference = &struct{ Author *model.Author }{(*model.Author)(b.Author)}
	}
	return book
}

// changes is an Update's columns, for the libraries that take them as a map.
func changes(b *model.Book) map[string]any {
	return map[string]any{
		"author_id": b.AuthorID, "isbn": b.ISBN, "title": b.Title, "shelf": b.Shelf,
		"stock": b.Stock, "published_at": b.PublishedAt, "version": b.Version + 1,
	}
}
