# Each directory describes its own part in a build.mk, and adds to these lists:
#   PRODUCTS         what `make` builds
#   C_TESTS          cmocka programs that `make test` builds and runs
#   SANITIZED_TESTS  the same under a sanitizer, which cross builds leave out
#   TEST_PROGRAMS    what the pytest suite needs to have built
#   BENCHMARKS       the targets that `make bench` runs, one after another

VERSION := 0.1.0
BUILD ?= build
CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wundef -Wno-psabi
BASE_CFLAGS := -std=gnu11 -D_GNU_SOURCE -DBFM_VERSION='"$(VERSION)"' -I. $(WARNINGS) -MMD -MP
# cmocka 2 deprecates macros whose successors cmocka 1 lacks.
BASE_CFLAGS += -DCMOCKA_DISABLE_DEPRECATION_WARNINGS
SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all
PYTHON ?= /usr/bin/python3
export BFM_BUILD = $(BUILD)
PYTEST_FLAGS ?= -n auto --maxprocesses 8
SAMPLE ?= obsolete

# For a make within make: every core, unless the user has said how many.
PARALLEL = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))
MAKEFLAGS += --no-print-directory

# Assertions are on in a build directory named `checked`, and in no other, so the two kinds of
# object never mix. A target test-X does its work there, in a make within make.
CHECKED_BUILD := $(if $(filter checked,$(notdir $(BUILD))),$(BUILD),$(BUILD)/checked)
BASE_CFLAGS += $(if $(filter $(BUILD),$(CHECKED_BUILD)),-DBFM_ASSERTIONS)
CHECKED := BUILD=$(CHECKED_BUILD)
ifneq ($(filter test%,$(MAKECMDGOALS)),)
.NOTPARALLEL:
endif

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:

include packaging/make/packages.mk
PARTS := libbfm patricia analyze samples \
	$(addprefix tracer/,common emit format symbols ledger accountant symbolize command)
include $(wildcard $(PARTS:%=%/build.mk) tests/*/build.mk tests/*/*/build.mk)
include $(filter-out %/packages.mk,$(wildcard packaging/make/*.mk))

.PHONY: all demo test test-programs test-c test-python bench clean help
.PHONY: programs-to-test run-c-tests run-python-tests
all: $(PRODUCTS)

demo: install-run-packages
	@$(MAKE) -s $(PARALLEL) all
	@rm -rf $(BUILD)/demo
	$(BUILD)/bin/bfm run -o $(BUILD)/demo -- $(BUILD)/samples/$(SAMPLE)
	$(BUILD)/bin/bfm summary $(BUILD)/demo
	$(BUILD)/bin/bfm-plot $(BUILD)/demo -o $(BUILD)/demo/$(SAMPLE).png

test: install-test-packages
	@$(MAKE) -s $(PARALLEL) test-programs
	@$(MAKE) $(PARALLEL) --output-sync test-c
	@$(MAKE) test-python

test-programs:
	@$(MAKE) $(CHECKED) programs-to-test

test-c test-python: test-%:
	@$(MAKE) $(CHECKED) run-$*-tests

programs-to-test: all $(C_TESTS) $(SANITIZED_TESTS) $(TEST_PROGRAMS)

run-c-tests: $(addsuffix .run,$(C_TESTS) $(SANITIZED_TESTS))

$(BUILD)/%.run: $(BUILD)/% all
	timeout 600 $(BFM_PORT_EMULATOR) $<

run-python-tests: all $(TEST_PROGRAMS)
	$(PYTHON) -m pytest $(PYTEST_FLAGS) $(TESTS)

bench: install-bench-packages
	@$(MAKE) -s $(PARALLEL) all
	@set -e; for benchmark in $(BENCHMARKS); do $(MAKE) -s $$benchmark; done

clean:
	rm -rf $(BUILD)

help:
	@echo 'make            build into $(BUILD)/; installs no package, and names any that is missing'
	@echo 'make demo       trace and plot a sample (SAMPLE=$(SAMPLE))'
	@echo 'make test       run the tests, with assertions on (TESTS=tests/samples narrows the Python ones)'
	@echo 'make lint       run the linters and the type checker (FILES=...); make format mends'
	@echo 'make bench      run $(BENCHMARKS) (BENCH_FLAGS=...)'
	@echo 'make install    install under PREFIX=$(PREFIX), below DESTDIR; make uninstall undoes it'
	@echo 'make deb        build Debian packages into dist/; make wheel builds a wheel there'
	@echo 'make test-clang, test-i386, test-aarch64   test with another compiler or processor'
	@echo 'make test-newest   test in the newest Debian releases, made by debootstrap (NEWEST=$(NEWEST))'

-include $(shell find $(BUILD) -path '$(BUILD)/ports' -prune -o -path '$(BUILD)/checked' -prune -o \
	-type f -name '*.d' -print 2>/dev/null)
