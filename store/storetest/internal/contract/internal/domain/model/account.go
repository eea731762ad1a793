package model

import "errors"

// ErrOverdrawn is why the domain refuses an Account.
var ErrOverdrawn = errors.New("the balance is below zero")

// Account is an aggregate with private fields.
//
//isostore:entity
type Account struct{ state AccountState }

// AccountState is an Account as stored.
type AccountState struct {
	ID      string `store:"key,auto"`
	Balance int64
	Version int64 `store:"version"`
}

// ReconstituteAccount returns the account that has the given state.
func ReconstituteAccount(state AccountState) (*Account, error) {
	if state.Balance < 0 {
		return nil, ErrOverdrawn
	}
	return &Account{state}, nil
}

// State returns what is stored of a.
func (a *Account) State() AccountState { return a.state }
