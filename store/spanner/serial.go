package spanner

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Rising keys would send every insert to one split, and Spanner's own sequences fill 63
// bits. So a serial key is drawn at random, from those of its width that no row has.

const (
	maxSerialKey = 1<<53 - 1 // exact in JavaScript
	maxLookups   = 10_000    // of keys, in one query

	// maxDraws is how many keys of a width are tried. It is all of them up to 16 bits.
	maxDraws = 1 << 20
)

// withNewKeys calls insert with n free keys, in the transaction that found them free.
func (s session) withNewKeys(ctx context.Context, table *driver.Table, n int, insert func(session, []int64) error) error {
	most := table.Columns[table.SerialKey()].Max
	if most == 0 || most > math.MaxUint32 {
		// A clash is so rare that it is cheaper to meet it than to look for it.
		err := insert(s, (&shuffle{size: maxSerialKey}).next(n))
		if err == nil {
			return nil
		}
		if fault := classify(err); fault.Code == driver.Duplicate && fault.Constraint == driver.PrimaryKey {
			return &faultError{Fault: driver.Fault{Code: driver.Conflict, Detail: "a serial key that was drawn is taken"}, cause: err}
		}
		return err
	}
	return s.runner.atomically(ctx, func(tx *transaction) error {
		keys, err := tx.freeKeys(ctx, table, n, &shuffle{size: most})
		if err != nil {
			return err
		}
		return insert(tx.session, keys)
	})
}

func (tx *transaction) freeKeys(ctx context.Context, table *driver.Table, n int, draws *shuffle) (free []int64, _ error) {
	for lookups := n; len(free) < n; lookups = min(8*lookups, maxLookups) {
		candidates := draws.next(lookups)
		if len(candidates) == 0 || draws.drawn > maxDraws {
			return nil, &faultError{Fault: driver.Fault{Code: driver.OutOfKeys, Detail: "no serial key is left"}}
		}
		where := driver.Cond{Op: driver.In, Column: table.SerialKey()}
		for _, key := range candidates {
			where.Values = append(where.Values, value.Int(key))
		}
		found, err := tx.lockKeys(ctx, table, where)
		if err != nil {
			return nil, err
		}
		taken := make(map[int64]bool, len(found))
		for _, key := range found {
			taken[key[0].Int()] = true
		}
		for _, key := range candidates {
			if !taken[key] {
				free = append(free, key)
			}
		}
	}
	return free[:n], nil
}

// shuffle deals the numbers from 1 to size in a random order, each once. It is a
// Fisher-Yates shuffle that stores only the places that it has changed.
type shuffle struct {
	size, drawn int64
	moved       map[int64]int64
}

// next returns n more numbers, or as many as are left.
func (s *shuffle) next(n int) (numbers []int64) {
	if s.moved == nil {
		s.moved = make(map[int64]int64, n)
	}
	at := func(place int64) int64 {
		if number, ok := s.moved[place]; ok {
			return number
		}
		return place + 1
	}
	for ; len(numbers) < n && s.drawn < s.size; s.drawn++ {
		place := s.drawn + rand.Int64N(s.size-s.drawn) //nolint:gosec // A key is no secret.
		numbers = append(numbers, at(place))
		s.moved[place] = at(s.drawn)
	}
	return numbers
}
