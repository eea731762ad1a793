# After a change, run `go tool isostore generate`.
version: 2
backends: [mysql, postgresql, spanner, sqlite, memory]
