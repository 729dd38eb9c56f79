BENCHMARKS += bench-analyze

.PHONY: bench-analyze
bench-analyze: all
	$(PYTHON) -m tests.bench.analyze.run $(BENCH_FLAGS)
