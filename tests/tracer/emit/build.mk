UNWIND_SOURCES := $(wildcard tracer/emit/unwind/*.c) tracer/emit/base/system.c tracer/emit/base/own_memory.c
UNWIND_OBJECTS := $(UNWIND_SOURCES:%.c=$(BUILD)/%.o)
EMIT_TESTS := $(BUILD)/tests/tracer/emit
EMIT_TEST_CFLAGS = $(filter-out -MMD -MP,$(BASE_CFLAGS)) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS)

$(EMIT_TESTS)/test_sampler: tests/tracer/emit/test_sampler.c $(BUILD)/tracer/emit/sampler.o
	@mkdir -p $(@D)
	$(CC) $(EMIT_TEST_CFLAGS) $^ -o $@ -lcmocka -lm

$(EMIT_TESTS)/test_eh_frame: tests/tracer/emit/test_eh_frame.c tracer/emit/unwind/eh_frame.c \
		tracer/emit/unwind/rule.c $(wildcard tracer/emit/unwind/*.h)
	@mkdir -p $(@D)
	$(CC) $(EMIT_TEST_CFLAGS) $(SANITIZE) $(filter %.c,$^) -o $@ -lcmocka

# Preloaded into a program, it checks the chain of each malloc against libunwind's.
$(EMIT_TESTS)/liboracle.so: tests/tracer/emit/oracle.c $(UNWIND_OBJECTS)
	@mkdir -p $(@D)
	$(CC) $(EMIT_TEST_CFLAGS) $(EMIT_CFLAGS) -shared -Wl,-z,defs $^ -o $@

C_TESTS += $(EMIT_TESTS)/test_sampler
SANITIZED_TESTS += $(EMIT_TESTS)/test_eh_frame
TEST_PROGRAMS += $(EMIT_TESTS)/liboracle.so
