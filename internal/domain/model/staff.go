package model

import (
	"time"

	"github.com/volatiletech/null/v8"
)

// Staff is a person who works for a tenant. One who has left may join again.
//
//isostore:entity
//isostore:unique TenantID,Email live
type Staff struct {
	ID          string `store:"key,auto"`
	TenantID    string `store:"ref=Tenant"`
	AuthUID     string `store:"unique,live,size=128"`
	Email       string
	Role        StaffRole `store:"index"`
	DisplayName string    `store:"sort"`
	CreatedAt   time.Time `store:"sort=TenantID"`
	DeletedAt   null.Time `store:"deleted"`
	Version     int64     `store:"version"`

	ReadonlyReference *struct{ Tenant *Tenant }
}

// StaffRole is what a member of staff may do.
type StaffRole string

// The roles.
const (
	StaffRoleAdmin  StaffRole = "admin"
	StaffRoleNormal StaffRole = "normal"
)

// Valid reports whether r is one of the roles.
func (r StaffRole) Valid() bool { return r == StaffRoleAdmin || r == StaffRoleNormal }
