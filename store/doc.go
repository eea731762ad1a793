// Package store is the runtime behind generated repositories. It holds every rule
// that must be the same on all backends, above the narrow interface of package
// driver: validation, options, versions, soft delete, paging, preloading,
// chunking, transactions and retry.
//
// The same calls give the same rows, in the same order, or the same kind of
// error, on every backend:
//
//   - Strings compare by their UTF-8 bytes, times are UTC microseconds, and
//     decimals are exact. What one engine cannot store is [ErrInvalid] on all.
//   - Every order is total: the key breaks ties, and NULL sorts smallest.
//   - A [Spec] has two-valued logic, so Not is the exact complement.
//   - Each call is atomic, and an aggregate is never read half-written.
//   - [DB.RWTx] is serializable, and runs its function again after a conflict.
//
// Applications reach this package through their generated infrastructure.Open
// and repository interfaces. They name it for specs, options and errors.
package store
