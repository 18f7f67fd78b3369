GOLANGCI_LINT = v2.15.0
APIDIFF = v0.0.0-20261121134650-e1094eeca1b5
OASDIFF = v1.39.0
FUZZTIME = 5m
UNIT_PACKAGES = $$(go list ./... | grep -v /e2e)
# The tests outside e2e that need the system's Opus or AMR libraries. `make test` runs them, and `make check` does not.
NEED_CODECS = \
	FuzzTranscode \
	TestABadFileIsRefusedWithItsCause \
	TestABadUploadIsRefusedWithItsCause \
	TestACompletedBurstCanBeFetchedWholeOrAsItWasHeard \
	TestACopyCannotReplaceWhatWasHeardLive \
	TestACopyFillsWhatDidNotArriveWhileTheTalkerHadTheFloor \
	TestACopyOutlastsARestartAndGoesWithItsRecording \
	TestAFullDiskTakesNoCopyAndHoldsDelayedSpeechInMemory \
	TestAGapIsSilenceOfItsLengthAndIsMarked \
	TestATakeFindsItsOwnBurstOnceThatIsStored \
	TestATakeIsWantedOnlyIfEnoughIsMissing \
	TestAnEmbeddedPagesDelayedSpeechReachesTheDispatcherAndTheExports \
	TestAnOggFileIsSmallAndHasTheFirstAndLastWord \
	TestDelayedSpeechGoesUnderItsAlias \
	TestEveryCommandByEveryActorThroughEveryEdge \
	TestFirstAndLastWordSurviveEveryPairOfFormats \
	TestNarrowListenersShareOneLeanEncodingWhileTheServerCanAffordIt \
	TestNothingAboveTheNarrowBandFoldsBack \
	TestRejoinBySessionIdentityAndLateOffer \
	TestReorderedPacketsAreSortedAndLostOnesConcealed \
	TestTheLimitsOfDelayedSpeech \
	TestUnrecordedSpeechIsNotSetAside \
	TestUnrecordedSpeechIsOnlyInMemoryAndOnlyForFiveMinutes \
	TestWhatAListenerHasMissed \
	TestWhoHearsDelayedSpeech \
	TestWhoMaySendDelayedSpeech
OAPI_GO = gateway/api/internal/oapi/oapi.gen.go
oapi = go run github.com/oapi-codegen/oapi-codegen/v2/cmd/oapi-codegen@v2.9.0 -config gateway/api/internal/oapi/config.yaml -o $(1) gateway/api/openapi.yaml

.PHONY: check test test-sdk test-long fuzz bench peers linter lint compat snapshot generate dist

# The quick checks. They need Go, a C compiler and Node.js, and no browser or other peer.
# They load no codec library, so that they pass or fail alike on every machine.
check: test-sdk
	@unformatted=$$(gofmt -l $$(go list -f '{{.Dir}}' ./...) | sort -u); \
		test -z "$$unformatted" || { echo "Run gofmt -w on: $$unformatted" >&2; exit 1; }
	go vet ./...
	TALKBURST_CODEC_LIBRARIES=none go test -p=8 -parallel=8 -skip="^($$(echo $(NEED_CODECS) | tr ' ' '|'))$$" $(UNIT_PACKAGES)

test-sdk:
	@command -v node >/dev/null || { echo "The SDK's tests need Node.js 20.19 or later, and node is not on the PATH." >&2; exit 1; }
	node --disable-warning=ExperimentalWarning --test --test-reporter=dot web/test/*.test.js

# The black-box tests play sound in real time, so their packages run one after another.
test: peers node_modules test-sdk
	go test -race -p=4 -parallel=8 $(UNIT_PACKAGES)
	go test -tags=portable ./gateway/internal/udp
	go test -count=1 -p=1 -parallel=3 -timeout=45m ./e2e/sip ./e2e/...

test-long: peers
	go test -count=1 -p=1 -timeout=2h -tags=long -run=^TestLong ./...

# Go keeps what it finds under testdata/fuzz, where it becomes a seed.
fuzz:
	git grep -oE '^func Fuzz\w+' | sed 's/:func / /' | while read -r file target; do \
		go test -run='^$$' -fuzz="^$$target\$$" -fuzztime=$(FUZZTIME) -fuzzminimizetime=20x "./$$(dirname $$file)" || exit; \
	done

bench: peers
	go run ./e2e/bench

peers:
	@scripts/test-peers

linter: bin/golangci-lint-$(GOLANGCI_LINT)

lint: linter node_modules compat
	go tool templ generate -check -include-version=false -path console
	$(call oapi,bin/oapi.txt) && diff -q bin/oapi.txt $(OAPI_GO)
	rm -rf bin/types && npx tsc -p tsconfig.types.json --outDir bin/types && diff -qr bin/types web/sdk/types
	bin/golangci-lint-$(GOLANGCI_LINT) run
	npx eslint .
	npx tsc --checkJs
	npx tsc -p web/worker

# What the source declares, against each release. `make test` checks what the binary does.
compat: bin/apidiff-$(APIDIFF) bin/oasdiff-$(OASDIFF) node_modules
	APIDIFF=$(CURDIR)/bin/apidiff-$(APIDIFF) OASDIFF=$(CURDIR)/bin/oasdiff-$(OASDIFF) go test -count=1 -timeout=1h -tags=lint ./e2e/compat/declared

snapshot:
	scripts/snapshot-release

generate: node_modules
	go tool templ generate -include-version=false -path console
	$(call oapi,$(OAPI_GO))
	rm -rf web/sdk/types && npx tsc -p tsconfig.types.json

# For the machine it runs on, as SQLite needs a C compiler for its target.
dist:
	rm -rf dist && mkdir -p dist/talkburst
	go build -trimpath -ldflags=-s -o dist/talkburst ./cmd/talkburst
	tar -c --exclude=snapshot-release README.md CONTRIBUTING.md LICENSE scripts docs/*.md docs/*.png | tar -x -C dist/talkburst
	tar -C dist -czf dist/talkburst-$$(go env GOOS)-$$(go env GOARCH).tar.gz talkburst

# Most of its linters are never run, so optimising them would be wasted.
bin/golangci-lint-$(GOLANGCI_LINT):
	GOBIN=$(CURDIR)/bin go install -gcflags='github.com/...=-N -l -dwarf=false' github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_LINT)
	mv bin/golangci-lint $@

bin/apidiff-$(APIDIFF):
	GOBIN=$(CURDIR)/bin go install golang.org/x/exp/cmd/apidiff@$(APIDIFF)
	mv bin/apidiff $@

bin/oasdiff-$(OASDIFF):
	GOBIN=$(CURDIR)/bin go install -gcflags='github.com/...=-N -l -dwarf=false' github.com/oasdiff/oasdiff@$(OASDIFF)
	mv bin/oasdiff $@

node_modules: package-lock.json
	npm ci --no-audit --no-fund
	touch $@
