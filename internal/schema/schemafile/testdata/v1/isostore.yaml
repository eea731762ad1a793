version: 1
backends: [mysql, postgresql, spanner, sqlite, memory]
