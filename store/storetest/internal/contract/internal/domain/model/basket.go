package model

// Basket has a composite key, a soft delete, and two slices of the same children.
//
//isostore:entity
type Basket struct {
	Shop      string `store:"key,size=8"`
	Number    int32  `store:"key"`
	Abandoned bool   `store:"deleted"`
	Items     []Item `store:"owned"`
	Gifts     []Item `store:"owned"`
}

// Item is owned by a Basket.
type Item struct{ Count int16 }
