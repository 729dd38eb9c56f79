LEDGER_TEST_NAMES := $(basename $(notdir $(wildcard tests/tracer/account/test_*.c)))
LEDGER_TEST_SOURCES := $(LEDGER_SOURCES) tracer/command/text.c \
	$(addprefix tracer/account/symbolize/,names.c reader.c sources.c) \
	$(addprefix tests/tracer/account/,feed.c loaded.c)
LEDGER_TESTS := $(BUILD)/tests/tracer/account

$(BUILD)/obj/ledger-sanitized/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(BASE_CFLAGS) $(LEDGER_CFLAGS) $(CPPFLAGS) $(CFLAGS) -O1 $(SANITIZE) -c $< -o $@

$(LEDGER_TEST_NAMES:%=$(LEDGER_TESTS)/plain/%): $(LEDGER_TESTS)/plain/%: \
		$(call ledger_objects_of,tests/tracer/account/%.c $(LEDGER_TEST_SOURCES))
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LEDGER_LIBS) -ldl -lcmocka -o $@

$(LEDGER_TEST_NAMES:%=$(LEDGER_TESTS)/sanitized/%): $(LEDGER_TESTS)/sanitized/%: \
		$(patsubst %.c,$(BUILD)/obj/ledger-sanitized/%.o,tests/tracer/account/%.c $(LEDGER_TEST_SOURCES))
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(SANITIZE) $(LDFLAGS) $^ $(LEDGER_LIBS) -ldl -lcmocka -o $@

C_TESTS += $(LEDGER_TEST_NAMES:%=$(LEDGER_TESTS)/plain/%)
SANITIZED_TESTS += $(LEDGER_TEST_NAMES:%=$(LEDGER_TESTS)/sanitized/%)
