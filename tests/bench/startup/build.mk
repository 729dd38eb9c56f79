.PHONY: bench-startup
bench-startup: all
	$(PYTHON) -m tests.bench.startup.run $(BENCH_FLAGS)

BENCHMARKS += bench-startup
