# The two programs of the recorder: the command, and the accountant that the tracer starts.

objects_of = $(patsubst %.c,$(BUILD)/obj/recorder/%.o,$(1))
ACCOUNTANT_SOURCES := $(wildcard tracer/account/process/*.c)
COMMAND_SOURCES := $(wildcard tracer/command/*.c) \
	$(addprefix tracer/account/process/,directory.c procfs.c sockets.c)

$(BUILD)/obj/recorder/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(BASE_CFLAGS) -D_FILE_OFFSET_BITS=64 $(CPPFLAGS) $(CFLAGS) -c $< -o $@

$(BUILD)/lib/bfm/bfm-account: $(call objects_of,$(ACCOUNTANT_SOURCES)) $(LEDGER_OBJECTS)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LEDGER_LIBS) -pthread -o $@

$(BUILD)/bin/bfm: $(call objects_of,$(COMMAND_SOURCES))
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ -lelf -o $@

PRODUCTS += $(BUILD)/bin/bfm $(if $(LEDGER_OBJECTS),$(BUILD)/lib/bfm/bfm-account)
