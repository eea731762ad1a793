version: 2
backends: []
