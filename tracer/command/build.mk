# The `bfm` command.

COMMAND_SOURCES := $(wildcard tracer/command/*.c) $(COMMON_SOURCES)

$(BUILD)/bin/bfm: $(call objects_of,$(COMMAND_SOURCES))
	@mkdir -p $(@D)
	$(call link_$(RECORDER_LINK),-lelf)

PRODUCTS += $(BUILD)/bin/bfm
