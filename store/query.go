package store

import (
	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store/value"
)

// BaseGetOptions are the options of every Get query.
type BaseGetOptions struct {
	OrFail         bool // Get gives ErrNotFound, not nil, if nothing matches
	Preload        bool // fill ReadonlyReference, one level deep
	ForUpdate      bool // lock the row; needs an RWTx
	SkipLocked     bool // pass over a locked row; needs ForUpdate
	IncludeDeleted bool // see soft-deleted rows, related ones too
}

// BaseListOptions are the options of every List query. At most one of Page,
// Offset and After may be set.
type BaseListOptions struct {
	Page           null.Uint64 // starts at 1; needs Limit
	Limit          null.Uint64 // 0 is no limit
	Offset         null.Uint64
	After          string // the cursor that ListPage gave for the same order
	Preload        bool   // fill ReadonlyReference, one level deep
	ForUpdate      bool   // lock the rows; needs an RWTx
	SkipLocked     bool   // pass over locked rows; needs ForUpdate
	IncludeDeleted bool   // see soft-deleted rows, related ones too
}

// GetQuery is a generated query for one M.
type GetQuery[M any] interface {
	ToLookup() Lookup[M]
}

// ListQuery is a generated query for any number of M.
type ListQuery[M any] interface {
	ToListing() Listing[M]
}

// Lookup is a Get query, with its fields as filters.
type Lookup[M any] struct {
	Options BaseGetOptions
	Filters []Filter
	With    []Load[M]
}

// ToLookup returns l.
func (l Lookup[M]) ToLookup() Lookup[M] { return l }

// Listing is a List query, with its fields as filters.
type Listing[M any] struct {
	Options BaseListOptions
	Filters []Filter
	Where   Spec[M]
	SortKey []Order[M] // from [SortBy]; comes before OrderBy
	OrderBy []Order[M]
	With    []Load[M]

	// FilterFields names the Filters, with spaces between, for a [Load] to print.
	FilterFields string
}

// ToListing returns l.
func (l Listing[M]) ToListing() Listing[M] { return l }

// Filter requires a column to equal Value. With a NULL Value it is not set.
type Filter struct {
	Column int
	Value  value.Value
}

// Order is one term of an order, made by a field's Asc or Desc.
type Order[M any] struct {
	term  term
	desc  bool
	known bool
}

// SortBy returns the order that a sort key stands for, or none if key is nil.
// A query refuses the order of an unknown key.
func SortBy[M any, S comparable](key *S, orders map[S]Order[M]) []Order[M] {
	if key == nil {
		return nil
	}
	return []Order[M]{orders[*key]}
}
