BENCHMARKS += bench-account

$(BUILD)/bench/account/scenarios: $(call objects_of,tests/bench/account/scenarios.c \
		tests/tracer/ledger/feed.c $(LEDGER_SOURCES))
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LEDGER_LIBS) -o $@

.PHONY: bench-account
bench-account: all $(BUILD)/bench/account/scenarios
	$(PYTHON) -m tests.bench.account.run $(BENCH_FLAGS)
