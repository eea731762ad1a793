// Package usecase is what the bookshop does. It knows the domain only: nothing
// here changes with the backend.
package usecase

import (
	"errors"
	"time"

	"github.com/isostore/isostore/internal/domain/repository"
)

// The ways in which the shop refuses a request.
var (
	ErrBadRequest    = errors.New("bad request")
	ErrForbidden     = errors.New("only an admin may do this")
	ErrDuplicateISBN = errors.New("the shop already has a book with this ISBN")
	ErrNotOrdered    = errors.New("only a customer who ordered the book may review it")
	ErrOutOfStock    = errors.New("out of stock")
)

// Shop runs the use cases. It shows both ways to make a transaction: with Tx the
// context carries it to Stores, and Work passes stores that are bound to it.
type Shop struct {
	Stores repository.Stores
	Tx     repository.Transactable
	Work   repository.UnitOfWork
	Now    func() time.Time
}

func orFail() repository.BaseGetOptions { return repository.BaseGetOptions{OrFail: true} }

func toUpdate() repository.BaseGetOptions {
	return repository.BaseGetOptions{OrFail: true, ForUpdate: true}
}
