// Package model holds the bookshop's entities, from which everything else about
// storage is generated.
package model

import "time"

// Tenant is one shop. Every other entity belongs to one.
//
//isostore:entity
type Tenant struct {
	ID        string    `store:"key,auto"`
	Name      string    `store:"sort"`
	CreatedAt time.Time `store:"sort"`

	ReadonlyReference *struct{ Staffs []*Staff }
}
