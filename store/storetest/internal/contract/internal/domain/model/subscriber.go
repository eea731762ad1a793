package model

import "github.com/volatiletech/null/v8"

// Subscriber has live indexes, a sort that a filter leads, and children that are unique for one root.
//
//isostore:entity
//isostore:unique Channel,-Seat live
//isostore:unique Labels.Kind,Labels.Name
type Subscriber struct {
	ID        int64
	Channel   string `store:"size=16"`
	Address   string `store:"unique,live"`
	Seat      null.Int64
	Score     null.Int64 `store:"sort=Channel"`
	Labels    []Label    `store:"owned"`
	DeletedAt null.Time  `store:"deleted"`
}

// Label is owned by a Subscriber. Its Serial is unique among the labels of all.
type Label struct {
	Kind   null.Int64
	Name   string     `store:"size=16"`
	Serial null.Int64 `store:"unique"`
}
