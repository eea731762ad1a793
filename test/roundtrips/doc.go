// Package roundtrips counts what the bookshop's calls cost across a network, on PostgreSQL and MySQL.
package roundtrips
