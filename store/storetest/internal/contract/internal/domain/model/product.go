package model

// Product has a composite key that the user chooses, and unique indexes to be found by instead.
//
//isostore:entity
//isostore:unique Shop,Rank
type Product struct {
	Shop     string `store:"key,size=16"`
	Code     string `store:"key,size=16"`
	Barcode  string `store:"unique,size=16"`
	Rank     *int64
	Name     string
	Variants []Variant `store:"owned"`
	Version  int32     `store:"version"`
}

// Variant is owned by a Product.
type Variant struct {
	Label string
}
