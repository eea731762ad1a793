package model

import "time"

// Order is one purchase. It owns its lines: they are saved and loaded with it.
//
//isostore:entity
type Order struct {
	ID        string      `store:"key,auto"`
	TenantID  string      `store:"ref=Tenant"`
	AccountID string      `store:"ref=Account"`
	Lines     []OrderLine `store:"owned"`
	Total     Money
	PlacedAt  time.Time `store:"sort"`

	ReadonlyReference *struct{ Account *Account }
}

// OrderLine is some copies of one book, at its price when it was ordered.
type OrderLine struct {
	BookID    string `store:"ref=Book"`
	Quantity  int64
	UnitPrice Money
}

// AddLine puts copies of the book on the order, and adds their price to the total.
func (o *Order) AddLine(book *Book, quantity int64) error {
	total := book.Price.Times(quantity)
	if len(o.Lines) > 0 {
		var err error
		if total, err = o.Total.Plus(total); err != nil {
			return err
		}
	}
	o.Lines = append(o.Lines, OrderLine{BookID: book.ID, Quantity: quantity, UnitPrice: book.Price})
	o.Total = total
	return nil
}
