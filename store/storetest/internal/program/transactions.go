package program

import (
	"context"
	"errors"
	"fmt"
	"maps"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
)

var errGiveUp = errors.New("the program's own error")

// ending is how a transaction's function ends.
type ending string

const (
	atFirstError ending = "returns its first error"
	swallowing   ending = "swallows errors"
	failing      ending = "fails at the end"
	panicking    ending = "panics at the end"
)

func (g *generator) transaction(depth int) step {
	name, begin := "RWTx", (*store.DB).RWTx
	if g.OneIn(5) {
		name, begin = "ROTx", (*store.DB).ROTx
	}
	end := dynamic.Pick(g.Maker, []ending{atFirstError, atFirstError, swallowing, swallowing, failing, panicking})
	body := make([]step, 1+g.IntN(5))
	for i := range body {
		body[i] = g.step(depth + 1)
	}
	return step{text: fmt.Sprintf("%s that %s", name, end), body: body, call: func(ctx context.Context, m *machine, body []step) (_ string, err error) {
		defer func() {
			if recovered := recover(); recovered == panicking {
				err = errGiveUp
			} else if recovered != nil {
				panic(recovered)
			}
		}()
		seen, cursors := len(m.trace), maps.Clone(m.cursors)
		return "", begin(m.db, ctx, func(ctx context.Context) error {
			// An engine may abort an attempt for reasons of its own; only the last counts.
			m.trace, m.cursors = m.trace[:seen], maps.Clone(cursors)
			return end.run(ctx, m, body)
		})
	}}
}

func (end ending) run(ctx context.Context, m *machine, body []step) error {
	for _, s := range body {
		if err := m.run(ctx, s); err != nil && end == atFirstError {
			return err
		}
	}
	switch end {
	case failing:
		return errGiveUp
	case panicking:
		panic(panicking)
	default:
		return nil
	}
}
