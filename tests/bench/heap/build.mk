HEAP_PATTERNS := $(BUILD)/tests/bench/heap/patterns

# -fno-builtin: or the compiler removes the calls that are to be measured.
$(HEAP_PATTERNS): $(wildcard tests/bench/heap/*.[ch]) tests/libbfm/support/random.h
	@mkdir -p $(@D)
	$(CC) $(filter-out -M%,$(BASE_CFLAGS)) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -fno-builtin \
		$(filter %.c,$^) -pthread -o $@

.PHONY: bench-heap
bench-heap: $(HEAP_PATTERNS) $(BUILD)/lib/libbfm.so $(BUILD)/samples/netbuild
	$(PYTHON) -m tests.bench.heap.run $(BENCH_FLAGS)

BENCHMARKS += bench-heap
TEST_PROGRAMS += $(HEAP_PATTERNS)
