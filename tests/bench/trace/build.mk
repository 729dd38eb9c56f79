BENCHMARKS += bench-trace
TRACE_METER := $(BUILD)/tests/bench/trace/meter.so

# -O2 comes last, for the tail calls.
$(TRACE_METER): tests/bench/trace/meter.c
	@mkdir -p $(@D)
	$(CC) $(filter-out -M%,$(BASE_CFLAGS)) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -O2 -fno-builtin \
		-fPIC -shared $< -o $@

.PHONY: bench-trace
bench-trace: all $(TRACE_METER)
	$(PYTHON) -m tests.bench.trace.run $(BENCH_FLAGS)
