// Package model has what the shop's lacks: relations, and an aggregate with private fields.
package model

//isostore:entity
type Board struct {
	ID int64 `store:"key,auto"`

	ReadonlyReference *struct{ Topics []*Topic }
}

//isostore:entity
type Topic struct{ state TopicState }

type TopicState struct {
	ID      string `store:"key,auto"`
	BoardID int64  `store:"ref=Board"`
	Version int64  `store:"version"`

	ReadonlyReference *struct{ Board *Board }
}

func ReconstituteTopic(s TopicState) (*Topic, error) { return &Topic{s}, nil }

func (t *Topic) State() TopicState { return t.state }
