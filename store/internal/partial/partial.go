// Package partial lets a stream tell the store that a statement must not be run again.
package partial

// Error is the engine's error for a statement whose first rows have been handed on.
// Another attempt would repeat them.
type Error struct{ Cause error }

func (e Error) Error() string { return e.Cause.Error() }
