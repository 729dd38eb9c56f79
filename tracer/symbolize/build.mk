# `bfm symbolize`.

SYMBOLIZE_SOURCES := $(wildcard tracer/symbolize/*.c) tracer/common/text.c \
	$(SYMBOLS_SOURCES) $(FORMAT_SOURCES) $(CONTAINER_SOURCES)

$(BUILD)/lib/bfm/bfm-symbolize: $(call objects_of,$(SYMBOLIZE_SOURCES))
	@mkdir -p $(@D)
	$(call link_shared,$(SYMBOLS_LIBS) $(FORMAT_LIBS) -ldl)

PRODUCTS += $(BUILD)/lib/bfm/bfm-symbolize
