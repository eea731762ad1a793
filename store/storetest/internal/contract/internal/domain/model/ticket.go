package model

import (
	"errors"
	"time"

	"github.com/volatiletech/null/v8"
)

// TicketID is the key of a Ticket.
type TicketID int64

// Ticket has a serial key and times, and no version.
//
//isostore:entity
type Ticket struct {
	ID        TicketID    `store:"key,serial"`
	Code      null.String `store:"unique,size=20"`
	ParentID  *TicketID   `store:"ref=Ticket"`
	CreatedAt time.Time   `store:"created"`
	UpdatedAt time.Time   `store:"updated"`
	Steps     []Step      `store:"owned"`
}

// Step belongs to a Ticket.
type Step struct{ Name string }

// ErrNumbered is why the domain refuses a Seat.
var ErrNumbered = errors.New("a spare seat has no number")

// Seat has private fields, a narrow serial key, and optional times in an embedded struct.
//
//isostore:entity
type Seat struct{ state SeatState }

// SeatState is a Seat as stored.
type SeatState struct {
	Times

	ID      uint8 `store:"key,serial"`
	Spare   bool
	Version int32 `store:"version"`
}

// Times says when a row was written.
type Times struct {
	CreatedAt *time.Time `store:"created"`
	UpdatedAt null.Time  `store:"updated"`
}

// ReconstituteSeat returns the seat that has the given state.
func ReconstituteSeat(state SeatState) (*Seat, error) {
	if state.Spare && state.ID != 0 {
		return nil, ErrNumbered
	}
	return &Seat{state}, nil
}

// State returns what is stored of s.
func (s *Seat) State() SeatState { return s.state }
