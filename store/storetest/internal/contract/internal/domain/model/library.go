package model

import (
	"github.com/google/uuid"
	"github.com/shopspring/decimal"
	"github.com/volatiletech/null/v8"
)

// Author has unique indexes, a soft delete and a reference to itself.
//
//isostore:entity
//isostore:unique Country,Licence
type Author struct {
	ID        string      `store:"key,auto"`
	Name      string      `store:"sort"`
	Email     null.String `store:"unique"`
	Country   string      `store:"size=2"`
	Licence   null.Int64
	MentorID  null.String `store:"ref=Author"`
	DeletedAt null.Time   `store:"deleted"`

	ReadonlyReference *struct {
		Mentor  *Author
		Mentees []*Author
		Books   []*Book
	}
}

// Book has a version, a value object and owned children.
//
//isostore:entity
type Book struct {
	ID       int64  `store:"key,auto"`
	AuthorID string `store:"ref=Author"`
	Title    string
	Price    Money
	Chapters []Chapter `store:"owned"`
	Version  int64     `store:"version"`

	ReadonlyReference *struct {
		Author  *Author
		Reviews []*Review
	}
}

// Money is a value object.
type Money struct {
	Amount   decimal.Decimal
	Currency string `store:"size=3"`
}

// Chapter is owned by a Book, and may refer to another aggregate.
type Chapter struct {
	Title   string      `store:"size=32"`
	GuestID null.String `store:"ref=Author"`
}

// Review has a composite key, and is deleted with its Book.
//
//isostore:entity
type Review struct {
	BookID int64  `store:"key,ref=Book,cascade"`
	Reader string `store:"key"`
	Stars  int8
	Ticket null.Int64 `store:"unique,live"`
	Hidden bool       `store:"deleted"`
}

// Folder is deleted with its parent, to any depth.
//
//isostore:entity
type Folder struct {
	ID       uuid.UUID  `store:"key,auto"`
	ParentID *uuid.UUID `store:"ref=Folder,cascade"`
}
