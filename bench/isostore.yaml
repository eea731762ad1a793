version: 2
backends: [mysql, postgresql, sqlite, memory]
