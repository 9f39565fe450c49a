LINT_VERSION := v2.15.0
LINT := bin/golangci-lint-$(LINT_VERSION)
FUZZTIME ?= 30s

# The race detector needs a C compiler; `make test RACE=` does without.
RACE ?= -race
UNOPTIMISED := -gcflags='all=-N -l -dwarf=false'

.PHONY: build dist console generate test test-amrwb lint lint-amrwb bench simulate soak kills takeover fuzz

build:
	CGO_ENABLED=0 go build -trimpath -o bin/railbridge ./cmd/railbridge

dist:
	packaging/dist

# The tests against the binary mostly wait for audio, so more run at once than there are cores.
test:
	go test $(RACE) -parallel 6 -timeout 20m ./...

# This needs the Debian packages libvo-amrwbenc-dev and libopencore-amrwb-dev.
test-amrwb:
	go test $(RACE) -tags amrwb -skip Simulated ./media ./media/internal/codec
	go test $(RACE) -tags amrwb -run AMRWB ./internal/e2e

# The bundle is committed, so only a change to the console's source needs Node.js.
console:
	cd internal/console && npm ci --ignore-scripts --no-audit --no-fund && npm run check && rm -rf dist && npm run build && \
		tail -n +1 node_modules/preact/LICENSE node_modules/@preact/*/LICENSE >dist/licences.txt

# The JSON Schema, the additions to the records of what is released, and the API's schemas for the console.
generate:
	go test ./internal/config -run Schema -update
	go test ./internal/e2e -run 'WasReleased|CurrentAPISchemas' -update
	go test $$(dirname $$(find . -name stored_test.go)) -run StoredJSON -update-shapes

# The linters use what the tests have compiled. For other systems they need only the types.
lint: $(LINT)
	go vet $(RACE) ./...
	GOOS=darwin go build $(UNOPTIMISED) ./...
	GOOS=windows go vet $(UNOPTIMISED) ./...
	GOFLAGS="$$GOFLAGS $(RACE)" $(LINT) run

lint-amrwb: $(LINT)
	GOFLAGS="$$GOFLAGS $(RACE)" $(LINT) run --build-tags amrwb ./media ./media/internal/codec ./internal/e2e

$(LINT):
	GOBIN=$(CURDIR)/bin go install -gcflags=all=-dwarf=false -ldflags=-w github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)
	mv bin/golangci-lint $@

# BENCH=-h lists its parts and flags.
bench: build
	go run ./internal/bench $(BENCH)

simulate:
	go test -v -timeout 2h -run Simulated ./media -link-hours 1000
	go test -short -timeout 1h -run RandomHistories ./internal/e2e -histories 1000

soak:
	go test -v -timeout 20m -run LeaveNothingBehind ./internal/e2e -soak-calls 10000

kills:
	go test -v -count 1 -timeout 30m -run KillsAtRandom ./internal/e2e -kills 100

takeover:
	go test -v -count 1 -run CallsSurviveADeadNode ./internal/e2e -lease 1s

fuzz:
	grep -rHo '^func Fuzz[A-Za-z]*' --include '*_test.go' . | sed 's|/[^/]*:func | |' | while read -r package target; do \
		go test -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) $$package || exit; \
	done
