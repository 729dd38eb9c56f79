# The ledger, with all that it needs.
LEDGER_SOURCES := $(wildcard tracer/ledger/*.c tracer/ledger/*/*.c) \
	$(PATRICIA_SOURCES) $(SYMBOLS_SOURCES) $(FORMAT_SOURCES) $(CONTAINER_SOURCES)
LEDGER_LIBS := $(SYMBOLS_LIBS) $(FORMAT_LIBS) -lm
