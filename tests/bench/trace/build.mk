BENCHMARKS += bench-trace bench-accuracy

.PHONY: bench-trace bench-accuracy
bench-trace: all
	$(PYTHON) -m tests.bench.trace.run $(BENCH_FLAGS)

bench-accuracy: all
	$(PYTHON) -m tests.bench.trace.run exact page $(BENCH_FLAGS)
