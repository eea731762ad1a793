WITH_SERVERS := go run ./test/withservers
MODULES := . bench tools/goose
PROJECTS := . bench store/storetest/internal/contract
LINTER := bin/golangci-lint
DIST ?= dist

# `make vet` checks more than go test would, and here it would analyse every dependency again.
GO_TEST := go test -vet=off -count=1 -timeout=60m
# The pointer checks that come with -race make SQLite's translated C three times slower.
RACE := -race -gcflags=modernc.org/...=-d=checkptr=0
# More packages at once than there are cores, since tests of faults and locks spend time waiting.
OVERLAP = -p $(shell echo $$(($$(getconf _NPROCESSORS_ONLN) + 2)))

# A new package joins QUICK and RACED, or only RACED if it is under test/. Each list
# names its slowest first, so that the short ones fill the cores at the end.
PACKAGES = $(patsubst github.com/isostore/isostore/%,./%,$(shell go list -e -find -f '{{if or .TestGoFiles .XTestGoFiles}}{{.ImportPath}}{{end}}' ./...))
# These are slow to link or to run, and only RACED has them.
HEAVY := ./store/storetest ./store/storetest/testserver ./store/spanner ./store/transfer ./store/internal/sqlcore ./cmd/isostore
QUICK = ./internal/infrastructure ./test/layout $(filter-out $(HEAVY) ./test/%,$(PACKAGES))
# These do their work in programs that they build, where the race detector would not look.
SYSTEM := ./test/endtoend ./test/chinook ./test/adopt
# Nor need it see tests with no goroutines, or the suite on the bookshop after store/storetest has run it.
UNRACED := $(SYSTEM) ./test/layout ./internal/codegen/% ./internal/schema/% ./internal/infrastructure
RACED = ./store/storetest ./test/migrations ./test/faults $(filter-out $(UNRACED),$(PACKAGES))

# For `make soak`: the operations on each backend, and on the slower emulator. The seed is printed with any failure.
OPERATIONS ?= 1000000
EMULATOR_OPERATIONS ?= 200000
SEED ?= $(shell date +%s)

# For `make test-versions`, as MySQL/PostgreSQL. These are Oracle's MySQL, where `make test` has MariaDB.
VERSIONS ?= 8.0.19/13.23 8.4.2/18.6 9.6.0/17.10
ON_SERVERS := ./test/chinook ./test/adopt ./test/migrations/... ./test/faults ./test/move ./test/handwritten \
	./internal/infrastructure/... ./internal/usecase ./cmd/bookshop \
	./store/storetest/... ./store/mysql ./store/postgresql ./store/internal/sqlcore ./store/transfer

.PHONY: run run-move test test-long test-race test-system test-versions soak soak-programs soak-faults soak-move soak-sakila bench lint vet generate check-generated dist servers

# Compiling is most of what these cost, and the compiler takes a quarter less with a larger heap.
test test-race test-system test-versions vet check-generated: export GOGC ?= 400

# The bookshop, on DATABASE_URL or else on SQLite.
run:
	@go run ./cmd/bookshop

# The bookshop moves between two SQLite files, and back, while customers buy.
run-move:
	@go run ./cmd/bookshop move

# The conformance suite on all five backends, and the quick tests of each package.
test: servers
	@$(WITH_SERVERS) $(GO_TEST) $(QUICK)

# All that `make test` leaves out.
test-long: test-race test-system
	@if command -v micromamba >/dev/null; then $(MAKE) test-versions VERSIONS=8.4.2/18.6; \
	else echo "micromamba was not found, so Oracle's MySQL was not tested." >&2; fi

# The runtime under the race detector, with the tests of faults, of migrations and of the suite itself.
test-race: servers
	@$(WITH_SERVERS) $(GO_TEST) $(OVERLAP) $(RACE) $(RACED)

# The command, its installations, the manual, real data, and one tiny round of the benchmark.
test-system: servers
	$(WITH_SERVERS) sh -c '$(GO_TEST) $(SYSTEM) && cd bench && $(GO_TEST) .'
	@test -n "$$CHINOOK_JSON" || echo "CHINOOK_JSON is not set, so Chinook was not tested: see docs/architecture.md." >&2
	@test -n "$$SAKILA_DIR" || echo "SAKILA_DIR is not set, so Sakila was not tested: see docs/architecture.md." >&2

# The tests that depend on the server, on other versions of it. Needs micromamba.
test-versions: export ISOSTORE_TEST_BACKENDS = mysql,postgresql
test-versions: servers
	for pair in $(VERSIONS); do \
		scripts/with-versions $${pair%/*} $${pair#*/} $(WITH_SERVERS) \
			sh -c '$(GO_TEST) $(OVERLAP) $(ON_SERVERS) && cd bench && $(GO_TEST) .' || exit; \
	done

# Many random programs and schema changes on each backend, and the fault tests many times over.
soak: soak-programs soak-faults soak-move soak-sakila

soak-sakila: servers
	$(WITH_SERVERS) go test -count=1 -timeout=0 ./test/adopt -run Sakila -whole

# The emulator takes as long as the others together, so it runs beside them.
soak-programs: servers
	go test -vet=off -c -o bin/soak/ ./store/storetest ./internal/infrastructure
	seed=$(SEED); scripts/soak-programs spanner $(EMULATOR_OPERATIONS) $$seed bin/soak & emulator=$$!; \
	for backend in memory sqlite postgresql mysql; do \
		scripts/soak-programs $$backend $(OPERATIONS) $$seed bin/soak || failed=1; \
	done; wait $$emulator && test -z "$$failed"

soak-faults: servers
	$(WITH_SERVERS) go test -count=1 -timeout=0 ./test/migrations -chains 50 -kill-stride 1
	$(WITH_SERVERS) go test -count=1 -timeout=0 ./test/migrations/rolling -series 25 -seed $(SEED)
	$(WITH_SERVERS) go test $(RACE) -count=10 -timeout=0 ./test/faults
	go test -count=1 -timeout=0 ./test/faults -run BadDays -rounds 5

soak-move: servers
	$(WITH_SERVERS) go test -count=1 -timeout=0 ./test/move -rounds 10 -kills 4 -think 5ms -seed $(SEED)

bench: servers
	cd bench && go run . $(BENCHFLAGS)

lint: $(LINTER)
	for module in $(MODULES); do (cd $$module && "$(CURDIR)/$(LINTER)" run ./...) || exit; done

vet:
	for module in $(MODULES); do go -C $$module vet ./... || exit; done

generate:
	for project in $(PROJECTS); do go -C $$project tool isostore generate || exit; done

check-generated:
	for project in $(PROJECTS); do go -C $$project tool isostore generate --check || exit; done

# The command for this platform, and the source of the last commit.
dist:
	mkdir -p "$(DIST)"
	CGO_ENABLED=0 go build -trimpath -ldflags "-X main.version=$$(git describe --tags --always)" -o "$(DIST)/" ./cmd/isostore
	git archive --prefix=isostore/ -o "$(DIST)/isostore-src.tar.gz" HEAD

servers:
	@scripts/install-servers

$(LINTER): tools/go.mod tools/go.sum
	go -C tools build -o ../$@ github.com/golangci/golangci-lint/v2/cmd/golangci-lint
	@touch $@
