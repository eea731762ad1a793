package model

import "github.com/volatiletech/null/v8"

// Persona has each kind of index that ignores case.
//
//isostore:entity
//isostore:unique Realm,Title live fold
//isostore:unique Nicknames.Text fold
type Persona struct {
	ID        int64
	Login     string `store:"unique,fold,size=12"`
	Realm     int64
	Title     null.String `store:"sort=Realm,fold,size=12"`
	Nicknames []Nickname  `store:"owned"`
	Retired   bool        `store:"deleted"`
}

// Nickname is owned by a Persona.
type Nickname struct {
	Text string `store:"size=12"`
}
