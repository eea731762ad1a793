// Package faults holds only tests. They break the network, the server or the
// process under the bookshop's store, and check that nothing acknowledged is lost,
// nothing is applied twice or in part, each error is of the right kind, the store
// recovers by itself, and nothing leaks.
package faults
