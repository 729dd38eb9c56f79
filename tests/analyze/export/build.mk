# The exports' real consumers: pprof from Debian's Go source, and speedscope from npm.

CONSUMERS := $(BUILD)/tests/consumers
TEST_PROGRAMS += $(CONSUMERS)/pprof $(CONSUMERS)/node_modules/speedscope/package.json

$(CONSUMERS)/pprof:
	GO111MODULE=off GOPATH=/usr/share/gocode GOCACHE=$(abspath $(CONSUMERS))/go-cache \
		CGO_ENABLED=0 go build -o $@ github.com/google/pprof

$(CONSUMERS)/node_modules/speedscope/package.json:
	@mkdir -p $(CONSUMERS)
	npm install --prefix $(CONSUMERS) --loglevel error --no-audit --no-fund --no-save \
		--ignore-scripts speedscope@1.25.0
