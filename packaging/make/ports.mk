# Other compilers, processors and systems. Each builds under $(BUILD)/ports, with assertions on
# and warnings as errors.

PORT_BUILD = $(BUILD)/ports/$(word 2,$(subst -, ,$@))/checked
PORT = $(MAKE) $(PARALLEL) BUILD=$(PORT_BUILD) CFLAGS='$(CFLAGS) -Werror'
RECORDER_TESTS := $(wildcard tests/libbfm tests/tracer tests/hazards) tests/ports

test-i386: TRIPLET := i686-linux-gnu
test-aarch64: TRIPLET := aarch64-linux-gnu
CROSS = $(PORT) CC=$(TRIPLET)-gcc CXX=$(TRIPLET)-g++ AR=$(TRIPLET)-ar \
	BFM_PORT_EMULATOR=qemu-$(@:test-%=%) SANITIZED_TESTS= HOST_BUILD=$(CHECKED_BUILD)

.PHONY: test-clang test-clang-quick test-i386 test-aarch64
.PHONY: recorder-programs emulated-programs test-emulated

recorder-programs: all $(C_TESTS) $(SANITIZED_TESTS) \
	$(filter-out $(BUILD)/stage.done,$(TEST_PROGRAMS))

test-clang: install-test-packages install-clang-packages
	@$(PORT) CC=clang CXX=clang++ -s recorder-programs
	@$(PORT) CC=clang CXX=clang++ --output-sync test-c
	@$(PORT) CC=clang CXX=clang++ test-python TESTS='$(RECORDER_TESTS)'

# The products alone, and tests from end to end.
test-clang-quick: install-test-packages
	@$(PORT) CC=clang CXX=clang++ -s all
	BFM_BUILD=$(PORT_BUILD) CC=clang CXX=clang++ $(PYTHON) -m pytest $(PYTEST_FLAGS) tests/ports

test-i386 test-aarch64: test-%: install-test-packages install-%-packages
	@$(MAKE) -s $(PARALLEL) $(CHECKED) all
	@$(CROSS) -s emulated-programs
	@$(CROSS) --output-sync test-c
	@$(CROSS) test-emulated

emulated-programs: all $(C_TESTS)

# An emulated process cannot start another without binfmt_misc. The wire format is the same
# everywhere, so the host's accountant serves it, and the host's commands read the trace.
test-emulated:
	BFM_BUILD=$(HOST_BUILD) BFM_PORT_BUILD=$(BUILD) $(PYTHON) -m pytest $(PYTEST_FLAGS) tests/ports

# Debian's stable and unstable releases. A failure in one does not keep the other from being tried.
NEWEST ?= trixie sid

.PHONY: test-newest
test-newest:
	@failed=; for suite in $(NEWEST); do \
		sh packaging/system.sh $$suite sh packaging/packages.sh install run && \
		sh packaging/system.sh $$suite sh packaging/packages.sh install latest-python && \
		sh packaging/system.sh $$suite make BUILD=$(BUILD)/ports/$$suite CFLAGS='$(CFLAGS) -Werror' \
			test || failed="$$failed $$suite"; \
	done; [ -z "$$failed" ] || { echo "The tests failed in Debian$$failed" >&2; exit 1; }
