# After a change, run `go tool isostore generate`.
version: 1
backends: [mysql, postgresql, spanner, sqlite, memory]
