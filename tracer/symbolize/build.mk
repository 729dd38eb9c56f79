# `bfm symbolize`.

SYMBOLIZE_SOURCES := $(wildcard tracer/symbolize/*.c) $(LEDGER_SOURCES) tracer/common/text.c

$(BUILD)/lib/bfm/bfm-symbolize: $(call objects_of,$(SYMBOLIZE_SOURCES))
	@mkdir -p $(@D)
	$(call link_shared,$(LEDGER_LIBS) -ldl)

PRODUCTS += $(BUILD)/lib/bfm/bfm-symbolize
