package infrastructure

import (
	"errors"
	"testing"

	"example.com/shop/forum/internal/domain/model"
	"example.com/shop/forum/internal/domain/repository"
)

func TestPreload(t *testing.T) {
	ctx := t.Context()
	db, err := Open(ctx, "memory:")
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	topic, _ := model.ReconstituteTopic(model.TopicState{BoardID: 7})
	if err := errors.Join(db.Migrate(ctx), db.Board.Create(ctx, &model.Board{ID: 7}), db.Topic.Create(ctx, topic)); err != nil {
		t.Fatal(err)
	}
	preload := repository.BaseListOptions{Preload: true}
	boards, err := db.Board.List(ctx, repository.ListBoardQuery{BaseListOptions: preload})
	if err != nil || boards[0].ReadonlyReference.Topics[0].State() != topic.State() || topic.State().Version != 1 {
		t.Errorf("the board lacks its topic: %v", err)
	}
	topics, err := db.Topic.List(ctx, repository.ListTopicQuery{BaseListOptions: preload})
	if err != nil || topics[0].State().ReadonlyReference.Board.ID != 7 {
		t.Errorf("the topic lacks its board: %v", err)
	}
}
