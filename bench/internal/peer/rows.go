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

// joinedBook is a row of hand-written SQL, for the libraries that scan one by name.
type joinedBook struct {
	Book `boil:",bind"`

	Name string
}

func (j *joinedBook) model() *model.Book {
	j.Author = &Author{j.AuthorID, j.Name}
	return j.Book.model()
}

// Order is the row struct for GORM, bun and sqlboiler's queries.
type Order struct {
	ID       string `bun:",pk"`
	Customer string
	Version  int64

	Lines []*OrderLine `bun:"rel:has-many,join:id=root_id" gorm:"foreignKey:RootID"`
}

// OrderLine is the row struct for GORM, bun and sqlboiler's queries.
type OrderLine struct {
	RootID       string
	RootPosition int
	SKU          string `boil:"sku"`
	Quantity     int64
}

func (o *Order) model() *model.Order {
	lines := convert(o.Lines, func(l *OrderLine) model.Line { return model.Line{SKU: l.SKU, Quantity: l.Quantity} })
	return &model.Order{ID: o.ID, Customer: o.Customer, Lines: lines, Version: o.Version}
}

func linesOf(order *model.Order) []*OrderLine {
	lines := make([]*OrderLine, len(order.Lines))
	for i, line := range order.Lines {
		lines[i] = &OrderLine{order.ID, i, line.SKU, line.Quantity}
	}
	return lines
}

func authorRow(a *model.Author) *Author { return &Author{a.ID, a.Name} }

func rowOf(b *model.Book) *Book {
	return &Book{b.ID, b.AuthorID, b.ISBN, b.Title, b.Shelf, b.Stock, b.PublishedAt, b.Version, nil}
}

func (b *Book) model() *model.Book {
	book := &model.Book{ID: b.ID, AuthorID: b.AuthorID, ISBN: b.ISBN, Title: b.Title, Shelf: b.Shelf, Stock: b.Stock, PublishedAt: b.PublishedAt, Version: b.Version}
	if b.Author != nil {
		book.ReadonlyReference = &struct{ Author *model.Author }{&model.Author{ID: b.Author.ID, Name: b.Author.Name}}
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

func orderChanges(o *model.Order) map[string]any {
	return map[string]any{"customer": o.Customer, "version": o.Version + 1}
}
