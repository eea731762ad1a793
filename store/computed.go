package store

// Computed is a value of type T that the engine works out for M. It can be
// compared and sorted as a [Field] can, but not set.
type Computed[M, T any] struct{ field Field[M, T] }

// Eq matches where the value is v.
func (c Computed[M, T]) Eq(v T) Spec[M] { return c.field.Eq(v) }

// Ne matches where the value is not v, or is NULL.
func (c Computed[M, T]) Ne(v T) Spec[M] { return c.field.Ne(v) }

// Lt matches where the value is less than v.
func (c Computed[M, T]) Lt(v T) Spec[M] { return c.field.Lt(v) }

// Le matches where the value is at most v.
func (c Computed[M, T]) Le(v T) Spec[M] { return c.field.Le(v) }

// Gt matches where the value is greater than v.
func (c Computed[M, T]) Gt(v T) Spec[M] { return c.field.Gt(v) }

// Ge matches where the value is at least v.
func (c Computed[M, T]) Ge(v T) Spec[M] { return c.field.Ge(v) }

// Asc orders by the value, NULL first.
func (c Computed[M, T]) Asc() Order[M] { return c.field.Asc() }

// Desc orders by the value from the largest down, NULL last.
func (c Computed[M, T]) Desc() Order[M] { return c.field.Desc() }
