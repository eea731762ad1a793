version: "2"

run:
  timeout: 20m

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errname
    - errorlint
    - exhaustive
    - gocheckcompilerdirectives
    - gocritic
    - gosec
    - intrange
    - misspell
    - modernize
    - nilnesserr
    - noctx
    - nolintlint
    - revive
    - rowserrcheck
    - unconvert
    - usestdlibvars
    - usetesting
    - wastedassign
  settings:
    depguard:
      rules:
        # test/layout holds the order of imports. This adds what only a use case's tests may do.
        usecase:
          files: ["**/internal/usecase/**", "!$test"]
          deny:
            - pkg: github.com/isostore/isostore/internal/infrastructure
              desc: use cases know only the domain
    exhaustive:
      check: [switch, mapliteral]
      default-signifies-exhaustive: false
      only-types: ['/value\.Kind$', '/kinds\.Form$', '/driver\.Op$']
    gosec:
      excludes:
        - G104 # errcheck does this
        - G204 # the command and the test harness run programs by design
        - G301 # source folders are readable by all
        - G304 # the command reads the files of the user's project
        - G306 # source files are readable by all
        - G404 # jitter and seeded tests need no secure source
        - G702 # as G204
        - G703 # as G304
    misspell:
      ignore-rules: [entbook]
    nolintlint:
      allow-unused: true
      require-explanation: true
      require-specific: true
    usetesting:
      context-background: false # a cleanup runs after the test's context has ended
  exclusions:
    generated: strict
    presets: [std-error-handling]
    rules:
      - path: _test\.go
        linters: [exhaustive, gosec, noctx]
      # Their package comments are in generated files, which the linter does not read.
      - path: internal/(domain|infrastructure)/
        text: package-comments

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/isostore/isostore]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
