package model

import (
	"errors"
	"time"

	"github.com/shopspring/decimal"
)

// The ways in which an account refuses a change.
var (
	ErrInsufficientFunds = errors.New("insufficient funds")
	ErrNegativeAmount    = errors.New("the amount is negative")
)

// Account is a customer's prepaid credit. Its fields are private, so that no
// code can make the balance negative.
//
//isostore:entity
type Account struct {
	id        string
	tenantID  string
	holder    string
	balance   Money
	threshold decimal.Decimal
	openedAt  time.Time
	version   int64
}

// AccountState is what is stored of an [Account].
type AccountState struct {
	ID        string `store:"key,auto"`
	TenantID  string `store:"ref=Tenant"`
	Holder    string
	Balance   Money
	Threshold decimal.Decimal // the balance from which the holder earns a reward
	OpenedAt  time.Time       `store:"sort"`
	Version   int64           `store:"version"`
}

// ReconstituteAccount returns the account that has the given state.
func ReconstituteAccount(s AccountState) (*Account, error) {
	if s.Balance.Amount.IsNegative() {
		return nil, ErrNegativeAmount
	}
	return &Account{s.ID, s.TenantID, s.Holder, s.Balance, s.Threshold, s.OpenedAt, s.Version}, nil
}

// State returns a copy of the account's fields.
func (a *Account) State() AccountState {
	return AccountState{a.id, a.tenantID, a.holder, a.balance, a.threshold, a.openedAt, a.version}
}

// ID is empty until the account is first stored.
func (a *Account) ID() string { return a.id }

// Balance is never negative.
func (a *Account) Balance() Money { return a.balance }

// Deposit adds to the balance.
func (a *Account) Deposit(amount Money) error { return a.move(amount, +1) }

// Withdraw takes from the balance, if there is enough.
func (a *Account) Withdraw(amount Money) error { return a.move(amount, -1) }

func (a *Account) move(amount Money, sign int64) error {
	if amount.Amount.IsNegative() {
		return ErrNegativeAmount
	}
	balance, err := a.balance.Plus(amount.Times(sign))
	if err != nil {
		return err
	}
	if balance.Amount.IsNegative() {
		return ErrInsufficientFunds
	}
	a.balance = balance
	return nil
}
