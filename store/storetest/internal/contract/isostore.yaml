version: 1
backends: []
