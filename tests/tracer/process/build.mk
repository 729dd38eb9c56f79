INTAKE_SOURCES := tests/tracer/process/writer.c \
	$(addprefix tracer/account/process/,channel.c intake.c merge.c stream.c sockets.c)
INTAKE_HEADERS := tracer/wire.h $(wildcard tracer/account/process/*.h tests/tracer/process/*.h)
INTAKE_TESTS := $(BUILD)/tests/tracer/process
link_intake_test = $(CC) $(filter-out -MMD -MP,$(BASE_CFLAGS)) $(CPPFLAGS) $(CFLAGS) $(1) \
	$(LDFLAGS) $(filter %.c,$^) -lcmocka -pthread -o $@

$(INTAKE_TESTS)/plain/%: tests/tracer/process/%.c $(INTAKE_SOURCES) $(INTAKE_HEADERS)
	@mkdir -p $(@D)
	$(call link_intake_test)

$(INTAKE_TESTS)/sanitized/%: tests/tracer/process/%.c $(INTAKE_SOURCES) $(INTAKE_HEADERS)
	@mkdir -p $(@D)
	$(call link_intake_test,$(SANITIZE))

C_TESTS += $(INTAKE_TESTS)/plain/test_intake
SANITIZED_TESTS += $(INTAKE_TESTS)/sanitized/test_intake_fuzz
