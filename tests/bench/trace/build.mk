BENCHMARKS += bench-trace

.PHONY: bench-trace
bench-trace: all
	$(PYTHON) -m tests.bench.trace.run $(BENCH_FLAGS)
