BASE_OBJECTS := $(filter-out %/settings.o,$(filter $(BUILD)/tracer/emit/base/%,$(EMIT_OBJECTS)))
UNWIND_OBJECTS := $(filter $(BUILD)/tracer/emit/unwind/%,$(EMIT_OBJECTS)) $(BASE_OBJECTS)
EMIT_TESTS := $(BUILD)/tests/tracer/emit
EMIT_TEST_CFLAGS = $(filter-out -MMD -MP,$(BASE_CFLAGS)) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS)

$(EMIT_TESTS)/test_sampler: tests/tracer/emit/test_sampler.c $(BUILD)/tracer/emit/sampler.o
	@mkdir -p $(@D)
	$(CC) $(EMIT_TEST_CFLAGS) $^ -o $@ -lcmocka -lm

$(EMIT_TESTS)/test_named: tests/tracer/emit/test_named.c $(BUILD)/tracer/emit/events/named.o \
		$(BASE_OBJECTS)
	@mkdir -p $(@D)
	$(CC) $(EMIT_TEST_CFLAGS) $^ -o $@ -lcmocka

$(EMIT_TESTS)/test_seccomp: tests/tracer/emit/test_seccomp.c $(BASE_OBJECTS)
	@mkdir -p $(@D)
	$(CC) $(EMIT_TEST_CFLAGS) $^ -o $@ -lcmocka

# Built from the sources, so that the sanitizers see the parsers.
$(EMIT_TESTS)/test_eh_frame $(EMIT_TESTS)/test_expression: $(EMIT_TESTS)/%: tests/tracer/emit/%.c \
		$(addprefix tracer/emit/unwind/,eh_frame.c row.c rule.c expression.c) \
		$(BUILD)/tracer/emit/unwind/processor.o $(BASE_OBJECTS) $(wildcard tracer/emit/unwind/*.h)
	@mkdir -p $(@D)
	$(CC) $(EMIT_TEST_CFLAGS) $(SANITIZE) $(filter %.c %.o,$^) -o $@ -lcmocka

# A library, since the unwinder leaves the frames of its own module out.
$(EMIT_TESTS)/libwalks.so: tests/tracer/emit/walks.c $(UNWIND_OBJECTS)
	@mkdir -p $(@D)
	$(CC) $(EMIT_TEST_CFLAGS) $(EMIT_CFLAGS) -shared -Wl,-z,defs,-soname,$(@F) $^ -o $@

$(EMIT_TESTS)/test_walks: tests/tracer/emit/test_walks.c $(EMIT_TESTS)/libwalks.so
	$(CC) $(EMIT_TEST_CFLAGS) -fasynchronous-unwind-tables $^ -o $@ -Wl,-rpath,'$$ORIGIN' -lcmocka

# Preloaded into a program, it checks the chain of each malloc against libunwind's.
$(EMIT_TESTS)/liboracle.so: tests/tracer/emit/oracle.c $(UNWIND_OBJECTS)
	@mkdir -p $(@D)
	$(CC) $(EMIT_TEST_CFLAGS) $(EMIT_CFLAGS) -shared -Wl,-z,defs $^ -o $@

C_TESTS += $(EMIT_TESTS)/test_seccomp $(EMIT_TESTS)/test_walks $(EMIT_TESTS)/test_sampler
C_TESTS += $(EMIT_TESTS)/test_named
SANITIZED_TESTS += $(EMIT_TESTS)/test_expression $(EMIT_TESTS)/test_eh_frame
TEST_PROGRAMS += $(EMIT_TESTS)/liboracle.so
