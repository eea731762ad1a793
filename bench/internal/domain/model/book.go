// Package model holds the entities that the benchmark stores.
package model

import "time"

// Author is what Preload fetches.
//
//isostore:entity
type Author struct {
	ID   string
	Name string

	ReadonlyReference *struct{ Books []*Book }
}

// Book has eight columns, of the usual kinds.
//
//isostore:entity
//isostore:index AuthorID,-PublishedAt
type Book struct {
	ID          string
	AuthorID    string `store:"ref=Author"`
	ISBN        string `store:"unique,size=32"`
	Title       string
	Shelf       int64 `store:"index"`
	Stock       int64
	PublishedAt time.Time `store:"sort"`
	Version     int64     `store:"version"`

	ReadonlyReference *struct{ Author *Author }
}
