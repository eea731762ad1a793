package model

// Order is an aggregate.
//
//isostore:entity
type Order struct {
	ID       string
	Customer string
	Lines    []Line `store:"owned"`
	Version  int64  `store:"version"`
}

// Line is owned by an Order.
type Line struct {
	SKU      string `store:"size=32"`
	Quantity int64
}
