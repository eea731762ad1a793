package model

import "time"

// AuditEntry records who did what.
//
//isostore:entity
type AuditEntry struct {
	ID         int64             `store:"key,auto"`
	TenantID   string            `store:"ref=Tenant,cascade"`
	StaffID    string            `store:"ref=Staff"`
	Action     string            `store:"index,size=64"`
	Details    map[string]string `store:"json"`
	RecordedAt time.Time         `store:"sort"`

	ReadonlyReference *struct{ Staff *Staff }
}

// ActionRegisterBook is the [AuditEntry.Action] of adding a book to the catalogue.
const ActionRegisterBook = "book.register"
