package model

import (
	"errors"
	"time"
)

// ErrStarsOutOfRange means that a rating has too few stars, or too many.
var ErrStarsOutOfRange = errors.New("a rating has from none to five stars")

// Review is what a customer thinks of a book. Each has one at most.
//
//isostore:entity
//isostore:unique BookID,AccountID
type Review struct {
	ID        int64  `store:"key,serial"`
	BookID    string `store:"ref=Book,cascade"`
	AccountID string `store:"ref=Account,cascade"`
	Rating    Rating
	Text      string    `store:"text"`
	CreatedAt time.Time `store:"created,sort=BookID"`
	UpdatedAt time.Time `store:"updated"`
}

// Rating is from none to five stars. It is stored through its constructor, so no row can hold another.
type Rating struct{ stars int8 }

// NewRating returns a rating of that many stars.
func NewRating(stars int8) (Rating, error) {
	if stars < 0 || stars > 5 {
		return Rating{}, ErrStarsOutOfRange
	}
	return Rating{stars}, nil
}

// Value returns the number of stars.
func (r Rating) Value() int8 { return r.stars }
