# The ledger, which tracer/command/build.mk links into the accountant, and `bfm symbolize`.

LEDGER_SOURCES := $(PATRICIA_SOURCES) \
	$(wildcard $(addprefix tracer/account/,*.c base/*.c books/*.c record/*.c symbols/*.c trace/*.c))
LEDGER_CFLAGS := -D_FILE_OFFSET_BITS=64
ledger_objects_of = $(patsubst %.c,$(BUILD)/obj/ledger/%.o,$(1))
LEDGER_OBJECTS := $(call ledger_objects_of,$(LEDGER_SOURCES))
LEDGER_LIBS := -ldw -lelf -lzstd -lz -liberty -lm

$(BUILD)/obj/ledger/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(BASE_CFLAGS) $(LEDGER_CFLAGS) $(CPPFLAGS) $(CFLAGS) -c $< -o $@

SYMBOLIZE_SOURCES := $(wildcard tracer/account/symbolize/*.c) tracer/command/text.c

$(BUILD)/lib/bfm/bfm-symbolize: $(call ledger_objects_of,$(SYMBOLIZE_SOURCES)) $(LEDGER_OBJECTS)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LEDGER_LIBS) -ldl -o $@

PRODUCTS += $(BUILD)/lib/bfm/bfm-symbolize
