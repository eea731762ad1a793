version: 1
backends: [memory]
