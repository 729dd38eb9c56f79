# A staged program names its libraries in a comment line, "pkg-config: NAME...".
STAGED_SOURCES := $(wildcard tests/bench/answers/programs/*.c tests/bench/answers/programs/*.cpp)
STAGED_PROGRAMS := $(addprefix $(BUILD)/,$(basename $(STAGED_SOURCES)))
STAGED_LIBRARIES = $$(sed -n 's/^ \* pkg-config: \([^*]*\).*/\1/p' $< | xargs -r pkgconf --cflags --libs)
STAGED_FLAGS = -O2 -g -Wall -Wextra -D_GNU_SOURCE -pthread $< $(STAGED_LIBRARIES) -o $@

$(BUILD)/tests/bench/answers/programs/%: tests/bench/answers/programs/%.c \
		tests/bench/answers/programs/service.h
	@mkdir -p $(@D)
	$(CC) $(STAGED_FLAGS)

$(BUILD)/tests/bench/answers/programs/%: tests/bench/answers/programs/%.cpp \
		tests/bench/answers/programs/service.h
	@mkdir -p $(@D)
	$(CXX) -std=c++17 $(STAGED_FLAGS)

.PHONY: bench-answers staged-programs
staged-programs: $(STAGED_PROGRAMS)

bench-answers: install-answers-packages
	@$(MAKE) -s $(PARALLEL) all staged-programs
	$(PYTHON) -m tests.bench.answers.run $(BENCH_FLAGS)

BENCHMARKS += bench-answers
