package model

import (
	"errors"
	"time"

	"github.com/volatiletech/null/v8"
)

// ErrInvitationClosed means that an invitation has expired or was already accepted.
var ErrInvitationClosed = errors.New("the invitation is no longer open")

// Invitation asks someone to join a tenant's staff.
//
//isostore:entity
//isostore:unique TenantID,Email
type Invitation struct {
	ID         string `store:"key,auto"`
	TenantID   string `store:"ref=Tenant,cascade"`
	Email      string
	Role       StaffRole
	SentAt     time.Time `store:"sort"`
	ExpiresAt  null.Time `store:"sort"` // never, if not set
	AcceptedAt null.Time

	ReadonlyReference *struct{ Tenant *Tenant }
}

// Accept closes the invitation and returns the new member of staff.
func (i *Invitation) Accept(authUID, displayName string, now time.Time) (*Staff, error) {
	if i.AcceptedAt.Valid || i.ExpiresAt.Valid && !now.Before(i.ExpiresAt.Time) {
		return nil, ErrInvitationClosed
	}
	i.AcceptedAt = null.TimeFrom(now)
	return &Staff{
		TenantID:    i.TenantID,
		AuthUID:     authUID,
		Email:       i.Email,
		Role:        i.Role,
		DisplayName: displayName,
		CreatedAt:   now,
	}, nil
}
