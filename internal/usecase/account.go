package usecase

import (
	"context"
	"fmt"

	"github.com/shopspring/decimal"
	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
	"github.com/isostore/isostore/internal/domain/spec"
)

// OpenAccount gives a customer an account that holds the deposit.
func (s Shop) OpenAccount(ctx context.Context, tenantID, holder string, deposit model.Money, threshold decimal.Decimal) (*model.Account, error) {
	account, err := model.ReconstituteAccount(model.AccountState{
		TenantID: tenantID, Holder: holder, Balance: deposit, Threshold: threshold, OpenedAt: s.Now(),
	})
	if err != nil {
		return nil, err
	}
	if err := s.Stores.Account.Create(ctx, account); err != nil {
		return nil, err
	}
	return account, nil
}

// Transfer moves money between two accounts of one tenant.
func (s Shop) Transfer(ctx context.Context, fromID, toID string, amount model.Money) error {
	return s.Work.RunInTx(ctx, func(ctx context.Context, tx repository.Stores) error {
		accounts, err := tx.Account.BatchGet(ctx, []string{fromID, toID})
		if err != nil {
			return err
		}
		if len(accounts) != 2 || accounts[0].State().TenantID != accounts[1].State().TenantID {
			return fmt.Errorf("%w: a transfer needs two different accounts of one shop", ErrBadRequest)
		}
		from, to := accounts[0], accounts[1]
		if err := from.Withdraw(amount); err != nil {
			return err
		}
		if err := to.Deposit(amount); err != nil {
			return err
		}
		if err := tx.Account.Update(ctx, from); err != nil {
			return err
		}
		return tx.Account.Update(ctx, to)
	})
}

// Rewarded returns the tenant's accounts that earn a reward today.
func (s Shop) Rewarded(ctx context.Context, tenantID string) (model.Accounts, error) {
	return s.Stores.Account.List(ctx, repository.ListAccountQuery{
		TenantID: null.StringFrom(tenantID),
		Where:    spec.EarnsReward(s.Now()),
	})
}
