# `make lint` checks everything; `make lint FILES="tracer/emit analyze/bfm/cli.py"` only those.
# A part whose C needs more flags says so in its build.mk:
#   $(BUILD)/lint/tracer/emit/%: LINT_CFLAGS += -DBFM_OBSERVED

FILES ?= $(filter-out $(BUILD) build dist,$(wildcard *)) .ci
LINTED := $(shell find $(FILES) -name node_modules -prune -o -name __pycache__ -prune -o \
	-type f -print 2>/dev/null)
LINTED_C := $(filter %.c %.h %.cpp,$(filter-out tests/bench/workloads/%,$(LINTED)))
LINTED_PYTHON := $(filter %.py,$(filter-out tests/bench/workloads/%,$(LINTED)))
LINTED_SHELL := $(filter %.sh %.bash .ci/run,$(LINTED))
TYPED_PYTHON := $(filter-out tests/%,$(LINTED_PYTHON))

# What lies in a programs/ directory is input for a test, and misbehaves on purpose.
ANALYSED_C := $(foreach file,$(filter %.c,$(LINTED_C)),$(if $(findstring /programs/,$(file)),,$(file)))
LINT_CFLAGS += $(filter-out -MMD -MP,$(BASE_CFLAGS)) -Ilibbfm/include -Itracer/include

.PHONY: lint lint-all lint-format lint-python lint-types lint-shell format
lint: install-lint-packages
	@$(MAKE) --keep-going $(PARALLEL) lint-all

lint-all: lint-format lint-types lint-python lint-shell $(ANALYSED_C:%=$(BUILD)/lint/%.ok)
	$(if $(LINTED),@echo "lint: clean",$(error no such files: $(FILES)))

lint-format:
	@$(if $(LINTED_C),clang-format --dry-run --Werror $(LINTED_C))

lint-python:
	@$(if $(LINTED_PYTHON),$(PYTHON) -m black --quiet --check --diff $(LINTED_PYTHON))
	@$(if $(LINTED_PYTHON),$(PYTHON) -m flake8 $(LINTED_PYTHON))

lint-types:
	@$(if $(TYPED_PYTHON),$(PYTHON) -m mypy --no-error-summary $(TYPED_PYTHON))

lint-shell:
	@$(if $(LINTED_SHELL),shellcheck $(LINTED_SHELL))

# gcc gives some warnings only when it optimises; clang's come through clang-tidy.
$(BUILD)/lint/%.ok: % .clang-tidy
	@mkdir -p $(@D)
	@gcc $(LINT_CFLAGS) -O2 -Werror -MMD -MP -MT $@ -MF $@.d -S -o /dev/null $<
	@clang-tidy --quiet $< -- $(LINT_CFLAGS) -fno-caret-diagnostics
	@touch $@

format:
	@$(if $(LINTED_C),clang-format -i $(LINTED_C))
	@$(if $(LINTED_PYTHON),$(PYTHON) -m black --quiet $(LINTED_PYTHON))
