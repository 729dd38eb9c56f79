# The two programs of the recorder: the command, and the accountant that the tracer starts.

objects_of = $(patsubst %.c,$(BUILD)/obj/recorder/%.o,$(1))
ACCOUNTANT_SOURCES := $(wildcard tracer/account/process/*.c)
COMMAND_SOURCES := $(wildcard tracer/command/*.c) \
	$(addprefix tracer/account/process/,directory.c procfs.c sockets.c)

# Every traced process pays for starting these, and half of that would be the dynamic loader. Nor
# can the program's LD_LIBRARY_PATH then give the accountant another libz or libelf. Where an
# archive is missing, or with RECORDER_LINK=shared, they use the shared libraries.
RECORDER_LINK ?= static
link_shared = $(CC) $(CFLAGS) $(LDFLAGS) $^ $(1) -o $@
link_static = $(call link_shared,-static $(1) -lzstd -llzma -lbz2 -lz) 2>/dev/null || $(link_shared)

$(BUILD)/obj/recorder/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(BASE_CFLAGS) -D_FILE_OFFSET_BITS=64 $(CPPFLAGS) $(CFLAGS) -c $< -o $@

$(BUILD)/lib/bfm/bfm-account: $(call objects_of,$(ACCOUNTANT_SOURCES)) $(LEDGER_OBJECTS)
	@mkdir -p $(@D)
	$(call link_$(RECORDER_LINK),$(LEDGER_LIBS))

$(BUILD)/bin/bfm: $(call objects_of,$(COMMAND_SOURCES))
	@mkdir -p $(@D)
	$(call link_$(RECORDER_LINK),-lelf)

PRODUCTS += $(BUILD)/bin/bfm $(BUILD)/lib/bfm/bfm-account
