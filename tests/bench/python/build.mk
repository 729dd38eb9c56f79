# Only Debian's unstable release has memray, so the benchmark runs there. bench-python-here takes
# this system's Python, and leaves memray out if it is missing.
BENCHMARKS += bench-python

.PHONY: bench-python bench-python-here
bench-python:
	sh packaging/system.sh sid sh packaging/packages.sh install build run python-bench
	sh packaging/system.sh sid $(MAKE) -s $(PARALLEL) BUILD=$(BUILD)/ports/sid bench-python-here

bench-python-here: all
	$(PYTHON) -m tests.bench.python.run $(BENCH_FLAGS)
