package program

import (
	"errors"
	"fmt"
	"maps"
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
	name := pick(g, "RWTx", "RWTx", "RWTx", "RWTx", "ROTx")
	end := pick(g, atFirstError, atFirstError, swallowing, swallowing, failing, panicking)
	body := make([]step, 1+g.IntN(5))
	for i := range body {
		body[i] = g.step(depth + 1)
	}
	return step{text: fmt.Sprintf("%s that %s", name, end), body: body, call: func(m *machine, body []step) (_ string, err error) {
		defer func() {
			if recovered := recover(); recovered == panicking {
				err = errGiveUp
			} else if recovered != nil {
				panic(recovered)
			}
		}()
		seen, cursors := len(m.trace), maps.Clone(m.cursors)
		return "", m.db.Transact(name == "ROTx", func() error {
			// An engine may abort an attempt for reasons of its own; only the last counts.
			m.trace, m.cursors = m.trace[:seen], maps.Clone(cursors)
			return end.run(m, body)
		})
	}}
}

func (end ending) run(m *machine, body []step) error {
	for _, s := range body {
		if err := m.run(s); err != nil && end == atFirstError {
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
