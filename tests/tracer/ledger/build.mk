LEDGER_TEST_SOURCES := $(LEDGER_SOURCES) tracer/common/text.c \
	$(addprefix tracer/symbolize/,names.c sources.c) \
	$(addprefix tests/tracer/ledger/,feed.c loaded.c)

$(eval $(call recorder_tests,tests/tracer/ledger,$(LEDGER_TEST_SOURCES),$(LEDGER_LIBS) -ldl))
