package usecase

import (
	"context"
	"time"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
	"github.com/isostore/isostore/internal/domain/spec"
	"github.com/isostore/isostore/internal/pkg/nullable"
	"github.com/isostore/isostore/store"
)

const invitationLifetime = 7 * 24 * time.Hour

// Person is someone who has signed in.
type Person struct{ AuthUID, Email, Name string }

// Found creates a tenant, and returns its first admin.
func (s Shop) Found(ctx context.Context, name string, founder Person) (*model.Staff, error) {
	tenant := &model.Tenant{Name: name, CreatedAt: s.Now()}
	admin := &model.Staff{
		AuthUID:     founder.AuthUID,
		Email:       founder.Email,
		DisplayName: founder.Name,
		Role:        model.StaffRoleAdmin,
		CreatedAt:   tenant.CreatedAt,
	}
	err := s.Tx.RWTx(ctx, func(ctx context.Context) error {
		if err := s.Stores.Tenant.Create(ctx, tenant); err != nil {
			return err
		}
		admin.TenantID = tenant.ID
		return s.Stores.Staff.Create(ctx, admin)
	})
	if err != nil {
		return nil, err
	}
	return admin, nil
}

// Invite lets an admin ask someone to join their tenant. To ask again renews the invitation.
func (s Shop) Invite(ctx context.Context, adminID, email string, role model.StaffRole) (*model.Invitation, error) {
	now := s.Now()
	invitation := &model.Invitation{Email: email, Role: role, SentAt: now, ExpiresAt: null.TimeFrom(now.Add(invitationLifetime))}
	err := s.Tx.RWTx(ctx, func(ctx context.Context) error {
		admin, err := s.Stores.Staff.Get(ctx, repository.GetStaffQuery{BaseGetOptions: orFail(), ID: null.StringFrom(adminID)})
		if err != nil {
			return err
		}
		if admin.Role != model.StaffRoleAdmin {
			return ErrForbidden
		}
		invitation.TenantID = admin.TenantID
		field := repository.InvitationWhere
		return s.Stores.Invitation.Upsert(ctx, model.Invitations{invitation}, store.On(field.TenantID, field.Email).Replace())
	})
	if err != nil {
		return nil, err
	}
	return invitation, nil
}

// Accept makes the invited person a member of staff. An invitation works once.
func (s Shop) Accept(ctx context.Context, invitationID, authUID, name string) (*model.Staff, error) {
	var staff *model.Staff
	err := s.Work.RunInTx(ctx, func(ctx context.Context, tx repository.Stores) error {
		invitation, err := tx.Invitation.Get(ctx, repository.GetInvitationQuery{BaseGetOptions: toUpdate(), ID: null.StringFrom(invitationID)})
		if err != nil {
			return err
		}
		if staff, err = invitation.Accept(authUID, name, s.Now()); err != nil {
			return err
		}
		if err := tx.Invitation.Update(ctx, invitation); err != nil {
			return err
		}
		return tx.Staff.Create(ctx, staff)
	})
	if err != nil {
		return nil, err
	}
	return staff, nil
}

// RecentAdmins returns the tenant's new admins, the newest first.
func (s Shop) RecentAdmins(ctx context.Context, tenantID string) (model.Staffs, error) {
	return s.Stores.Staff.List(ctx, repository.ListStaffQuery{
		TenantID: null.StringFrom(tenantID),
		Where:    spec.RecentAdmin(s.Now()),
		SortKey:  nullable.TypeFrom(model.StaffSortKeyCreatedAtDesc),
	})
}
