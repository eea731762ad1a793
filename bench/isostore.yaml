version: 1
backends: [mysql, postgresql, sqlite, memory]
