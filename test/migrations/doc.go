// Package migrations holds the tests of running migrations on each real backend:
// races, failures, kills, edits and drift.
package migrations
