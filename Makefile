WITH_SERVERS := go run ./test/withservers
MODULES := . bench
PROJECTS := . bench store/storetest/internal/contract
LINTER := bin/golangci-lint
DIST ?= dist

# The pointer checks that come with -race make SQLite's translated C three times slower.
RACE := -race -gcflags=modernc.org/...=-d=checkptr=0
# These start first, so that the short packages fill the cores at the end.
SLOWEST := ./test/chinook ./test/endtoend ./store/storetest ./internal/infrastructure

# For `make soak`. The seed is printed with any failure. Programs run 100 at a time,
# because the Spanner emulator slows with use.
PROGRAMS ?= 5000
SEED ?= $(shell date +%s)

# For `make test-versions`, as MySQL/PostgreSQL. These are Oracle's MySQL, where `make test` has MariaDB.
VERSIONS ?= 8.0.19/13.23 8.4.2/18.6 9.6.0/17.10
ON_SERVERS := ./internal/infrastructure ./test/faults ./test/chinook ./test/migrations/... \
	./internal/usecase ./store/...

.PHONY: run test test-versions soak bench lint vet generate check-generated dist servers

# The bookshop, on DATABASE_URL or else on SQLite.
run:
	@go run ./cmd/bookshop

# Every test, on all five backends, and one tiny round of the benchmark.
test: servers
	$(WITH_SERVERS) go test $(RACE) -count=1 -timeout=30m $(SLOWEST) ./...
	$(WITH_SERVERS) go -C bench test -count=1 .

# The tests that depend on the server, on other versions of it. Needs micromamba.
test-versions: export ISOSTORE_TEST_BACKENDS = mysql,postgresql,sqlite,memory
test-versions: servers
	for pair in $(VERSIONS); do \
		scripts/with-versions $${pair%/*} $${pair#*/} $(WITH_SERVERS) \
			sh -c 'go test -count=1 -timeout=30m $(ON_SERVERS) && go -C bench test -count=1 .' || exit; \
	done

# Many random programs and schema changes on each backend, and the fault tests many times over.
soak: servers
	first=$(SEED); for n in $$(seq 0 100 $$(($(PROGRAMS) - 1))); do \
		$(WITH_SERVERS) go tool isostore test --programs 100 --seed $$((first + n)) -- -run 'TestConformance/.*/(entities|programs)' || exit; \
	done
	$(WITH_SERVERS) go test -count=1 -timeout=0 ./test/migrations -chains 50 -kill-stride 1
	$(WITH_SERVERS) go test -count=1 -timeout=0 ./test/migrations/rolling -series 25 -seed $(SEED)
	$(WITH_SERVERS) go test $(RACE) -count=10 -timeout=0 ./test/faults
	go test -count=1 -timeout=0 ./test/faults -run BadDays -rounds 5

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
