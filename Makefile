# Each directory describes its own part in a build.mk, and adds to these lists:
#   PRODUCTS       what `make` builds
#   C_TESTS        cmocka programs that `make test` builds and runs
#   TEST_PROGRAMS  what the pytest suite needs to have built

VERSION := 0.1.0
BUILD ?= build
CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wundef
BASE_CFLAGS := -std=gnu11 -D_GNU_SOURCE -DBFM_VERSION='"$(VERSION)"' -I. $(WARNINGS) -MMD -MP
SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all
PYTHON ?= /usr/bin/python3

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:

PARTS := libbfm patricia tracer/emit tracer/account tracer/command analyze samples
include $(wildcard $(PARTS:%=%/build.mk) tests/*/build.mk tests/*/*/build.mk)

PARALLEL = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))
include packaging/make/lint.mk

.PHONY: all test clean install-lint-packages
all: $(PRODUCTS)

test: all $(C_TESTS) $(TEST_PROGRAMS)
	@set -e; for test in $(C_TESTS); do echo "$$test"; $$test; done
	BFM_BUILD=$(BUILD) $(PYTHON) -m pytest

clean:
	rm -rf $(BUILD)

-include $(shell find $(BUILD) -name '*.d' 2>/dev/null)
