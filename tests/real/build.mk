# Large real programs, traced in each mode and compared with untraced. That takes long,
# so the files are not named test_*: `make test` leaves them out. REAL='-k redis' picks some.

.PHONY: test-real test-real-quick
test-real: install-real-packages
test-real-quick: REAL := -k 'real_git or real_redis or (real_runtimes and node)'
test-real test-real-quick: install-real-quick-packages
	@$(MAKE) -s $(PARALLEL) $(CHECKED) all
	BFM_BUILD=$(CHECKED_BUILD) $(PYTHON) -m pytest $(PYTEST_FLAGS) \
		-o python_files='real_*.py' tests/real $(REAL)
