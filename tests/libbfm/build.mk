HEAP_TESTS := $(BUILD)/tests/libbfm
HEAP_TEST_SUPPORT := $(wildcard tests/libbfm/support/*.c)
HEAP_TEST_WRAPS := -Wl,--wrap=syscall,--wrap=getauxval,--wrap=getcpu,--wrap=clock_gettime
HEAP_TESTED_SOURCES := $(filter-out %/atfork.c %/redirect.c,$(HEAP_SOURCES))

HEAP_FLAGS_asan := $(SANITIZE) -O1
HEAP_FLAGS_tsan := -fsanitize=thread -O1
$(foreach variant,asan tsan,$(eval $(call heap_variant,$(variant),$(HEAP_FLAGS_$(variant)))))

# For each variant: the heap without libc's names, and the tests linked with it.
define heap_tests
$(HEAP_TESTS)/$1/heap.o: $(call heap_objects,$1,$(HEAP_TESTED_SOURCES))
	@mkdir -p $$(@D)
	$$(CC) -r -nostdlib $$^ -o $$@
	$$(OBJCOPY) --wildcard -L '!bfm_*' -L '!__x86.*' --localize-symbols=libbfm/public-symbols.txt $$@

$(HEAP_TESTS)/$1/%.o: tests/libbfm/%.c
	@mkdir -p $$(@D)
	$$(CC) $$(BASE_CFLAGS) $$(CPPFLAGS) $$(CFLAGS) -O1 -fno-lto $(HEAP_FLAGS_$1) -c $$< -o $$@

$(2:%=$(HEAP_TESTS)/$1/%): %: %.o $(HEAP_TESTS)/$1/heap.o \
		$(HEAP_TEST_SUPPORT:tests/libbfm/%.c=$(HEAP_TESTS)/$1/%.o)
	$$(CC) $$(LDFLAGS) $(HEAP_FLAGS_$1) $(HEAP_TEST_WRAPS) $$^ -lcmocka -pthread -o $$@

$3 += $(2:%=$(HEAP_TESTS)/$1/%)
endef

$(eval $(call heap_tests,plain,trees/test_trees trees/test_pages buckets/test_buckets \
	buckets/test_threads system/test_machines system/test_objects \
	inspect/test_check test_stress,C_TESTS))
$(eval $(call heap_tests,observed,test_observer,C_TESTS))
$(eval $(call heap_tests,asan,trees/test_trees test_stress,SANITIZED_TESTS))
$(eval $(call heap_tests,tsan,test_stress,SANITIZED_TESTS))

# pytest runs the contract in every way of linking. This one also runs on other processors.
$(HEAP_TESTS)/contract: tests/libbfm/programs/contract.c $(BUILD)/lib/libbfm.a
	@mkdir -p $(@D)
	$(CC) $(BASE_CFLAGS) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -fno-builtin $< $(BUILD)/lib/libbfm.a -o $@
C_TESTS += $(HEAP_TESTS)/contract

.PHONY: test-heap run-heap-tests
test-heap:
	@$(MAKE) $(CHECKED) run-heap-tests

run-heap-tests: $(addsuffix .run,$(filter $(HEAP_TESTS)/%,$(C_TESTS) $(SANITIZED_TESTS)))
