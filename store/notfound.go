package store

// WithNotFound gives an entity the service's own error for a missing row:
//
//	store.WithNotFound(mapping.Staff, domain.ErrNoStaff)
//
// Each [ErrNotFound] of that entity's standard methods then wraps err, so that both
// match with [errors.Is], and [errors.As] finds it. Of two for one entity the later counts.
func WithNotFound[M, K any](mapping *Mapping[M, K], err error) Option {
	own := notFoundError{err: err}
	if mapping != nil && mapping.Table != nil {
		own.table = mapping.Table.Name
	}
	return func(s *settings) { s.notFound = append(s.notFound, own) }
}

type notFoundError struct {
	table string
	err   error
}

func (db *database) setNotFound(errs []notFoundError) error {
	for _, own := range errs {
		t := db.tables[own.table]
		switch {
		case t == nil:
			return invalidf("WithNotFound was given the mapping of no entity of this store")
		case own.err == nil:
			return invalidf("WithNotFound was given a nil error for %s", t.Entity)
		}
		t.notFound = own.err
	}
	return nil
}

// errNotFound is the error for a missing row of the table.
func (t *table) errNotFound() *Error {
	if t.notFound == nil {
		return &Error{kind: ErrNotFound}
	}
	return &Error{kind: ErrNotFound, detail: t.notFound.Error(), cause: t.notFound}
}
