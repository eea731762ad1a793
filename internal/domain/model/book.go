package model

import (
	"time"

	"cloud.google.com/go/civil"
)

// Book is a title that a tenant sells.
//
//isostore:entity
//isostore:unique TenantID,ISBN
type Book struct {
	ID          string      `store:"key,auto"`
	TenantID    string      `store:"ref=Tenant"`
	ISBN        string      `store:"size=17"`
	Title       string      `store:"sort=TenantID"`
	Description string      `store:"text"`
	PublishedOn *civil.Date `store:"sort=TenantID"`
	Price       Money
	Stock       int64
	CreatedAt   time.Time `store:"sort"`
	Version     int64     `store:"version"`

	ReadonlyReference *struct {
		Tenant *Tenant
		Genres []*Genre `store:"through=BookGenre"`
	}
}

// BookSales is how many copies of a book were ordered. It is not stored.
type BookSales struct {
	BookID string
	Title  string
	Copies int64
}
