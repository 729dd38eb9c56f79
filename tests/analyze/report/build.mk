BENCHMARKS += bench-report

.PHONY: bench-report
bench-report: all install-test-packages
	PYTHONPATH=analyze $(PYTHON) -m tests.analyze.report.bench
