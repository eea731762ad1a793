package model

import "github.com/volatiletech/null/v8"

// Member has private fields, and is related to itself and to lockers through its pins.
//
//isostore:entity
type Member struct{ state MemberState }

// MemberState is a Member as stored.
type MemberState struct {
	ID   int64
	Name string `store:"size=32"`
	Gone bool   `store:"deleted"`

	ReadonlyReference *struct {
		Follows   []*Member `store:"through=Pin,via=MemberID"`
		Followers []*Member `store:"through=Pin,via=OtherID"`
		Lockers   []*Locker `store:"through=Pin,via=MemberID"`
		Pins      []*Pin    `store:"via=MemberID"`
		Locker    *Locker
	}
}

// ReconstituteMember returns the member that has the given state.
func ReconstituteMember(state MemberState) (*Member, error) { return &Member{state}, nil }

// State returns what is stored of m.
func (m *Member) State() MemberState { return m.state }

// Locker has a composite key, one owner at most, and may refer to another in its room.
//
//isostore:entity
//isostore:ref Room,NextNumber to=Locker
type Locker struct {
	Room       string `store:"key,size=16"`
	Number     int64  `store:"key"`
	NextNumber null.Int64
	OwnerID    null.Int64 `store:"ref=Member,unique"`

	ReadonlyReference *struct {
		Next    *Locker
		Owner   *Member
		Pins    []*Pin
		Members []*Member `store:"through=Pin,via='Place,MemberID'"`
	}
}

// Pin links a member to another, to a locker or to both. Pins may repeat.
//
//isostore:entity
type Pin struct {
	ID       int64
	MemberID int64      `store:"ref=Member,cascade"`
	OtherID  null.Int64 `store:"ref=Member"`
	Place    Place      `store:"ref=Locker,cascade"`
	Gone     bool       `store:"deleted"`

	ReadonlyReference *struct{ Locker *Locker }
}

// Place is the key of a Locker, or nothing.
type Place struct {
	Room   null.String
	Number null.Int64
}
