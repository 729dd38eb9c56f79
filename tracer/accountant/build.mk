# The accountant, which the tracer starts.

ACCOUNTANT_SOURCES := $(wildcard tracer/accountant/*.c) $(LEDGER_SOURCES) $(COMMON_SOURCES)

$(BUILD)/lib/bfm/bfm-account: $(call objects_of,$(ACCOUNTANT_SOURCES))
	@mkdir -p $(@D)
	$(call link_$(RECORDER_LINK),$(LEDGER_LIBS))

PRODUCTS += $(BUILD)/lib/bfm/bfm-account
