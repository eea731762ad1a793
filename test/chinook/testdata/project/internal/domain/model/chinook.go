// Package model has an entity for each of Chinook's 11 tables.
package model

import (
	"time"

	"github.com/shopspring/decimal"
	"github.com/volatiletech/null/v8"
)

//isostore:entity
type Genre struct {
	GenreID int64  `store:"key"`
	Name    string `store:"unique,size=120"`
}

//isostore:entity
type MediaType struct {
	MediaTypeID int64  `store:"key"`
	Name        string `store:"size=120"`
}

//isostore:entity
type Artist struct {
	ArtistID int64  `store:"key"`
	Name     string `store:"size=120"`

	ReadonlyReference *struct{ Albums []*Album }
}

//isostore:entity
type Album struct {
	AlbumID  int64  `store:"key"`
	Title    string `store:"size=160"`
	ArtistID int64  `store:"ref=Artist"`

	ReadonlyReference *struct {
		Artist *Artist
		Tracks []*Track
	}
}

//isostore:entity
type Track struct {
	TrackID      int64       `store:"key"`
	Name         string      `store:"sort,size=200"`
	AlbumID      null.Int64  `store:"ref=Album"`
	MediaTypeID  int64       `store:"ref=MediaType"`
	GenreID      null.Int64  `store:"ref=Genre"`
	Composer     null.String `store:"size=220"`
	Milliseconds int32
	Bytes        null.Int64
	UnitPrice    decimal.Decimal

	ReadonlyReference *struct {
		Genre *Genre
		Sales []*InvoiceLine
	}
}

//isostore:entity
type Employee struct {
	EmployeeID int64  `store:"key"`
	LastName   string `store:"size=20"`
	FirstName  string `store:"size=20"`
	Title      string
	ReportsTo  *int64 `store:"ref=Employee"`
	BirthDate  time.Time
	HireDate   null.Time
	Address    string
	City       string
	State      string
	Country    string
	PostalCode string
	Phone      string
	Fax        string
	Email      string `store:"unique"`
}

//isostore:entity
type Customer struct {
	CustomerID   int64  `store:"key"`
	FirstName    string `store:"size=40"`
	LastName     string `store:"size=20"`
	Company      null.String
	Address      string
	City         string
	State        null.String
	Country      string `store:"index"`
	PostalCode   null.String
	Phone        string
	Fax          null.String
	Email        string     `store:"unique"`
	SupportRepID null.Int64 `store:"ref=Employee"`
}

//isostore:entity
type Invoice struct {
	InvoiceID         int64     `store:"key"`
	CustomerID        int64     `store:"ref=Customer"`
	InvoiceDate       time.Time `store:"sort"`
	BillingAddress    string
	BillingCity       string
	BillingState      string
	BillingCountry    string
	BillingPostalCode string
	Total             decimal.Decimal
}

//isostore:entity
type InvoiceLine struct {
	InvoiceLineID int64 `store:"key"`
	InvoiceID     int64 `store:"ref=Invoice,cascade"`
	TrackID       int64 `store:"ref=Track"`
	UnitPrice     decimal.Decimal
	Quantity      int

	ReadonlyReference *struct{ Track *Track }
}

//isostore:entity
type Playlist struct {
	PlaylistID int64  `store:"key"`
	Name       string `store:"size=120"`

	ReadonlyReference *struct {
		Tracks []*Track `store:"through=PlaylistTrack"`
	}
}

//isostore:entity
type PlaylistTrack struct {
	PlaylistID int64 `store:"key,ref=Playlist,cascade"`
	TrackID    int64 `store:"key,ref=Track"`
}
