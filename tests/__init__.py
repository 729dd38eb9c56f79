"""The tests and benchmarks. Their shared code is imported as `tests.DIRECTORY.MODULE`."""
