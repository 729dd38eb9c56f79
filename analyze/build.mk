# The analyser is copied, not linked, so that build/ has the shape of the installed tree.
ANALYZE_TREE := $(BUILD)/lib/bfm/python
ANALYZE_SOURCES := analyze/start.py \
	$(shell find analyze/bfm -name node_modules -prune -o -type f \
		\( -name '*.py' -o -name '*.html' -o -name '*.css' -o -name '*.js' \) -print)
ANALYZE_PRODUCTS := $(ANALYZE_SOURCES:analyze/%=$(ANALYZE_TREE)/%) \
	$(BUILD)/lib/bfm/bfm-analyze $(BUILD)/bin/bfm-plot

PRODUCTS += $(ANALYZE_PRODUCTS) $(BUILD)/analyze/compiled

# Only saves time at each start, so a machine without Python may go without.
$(BUILD)/analyze/compiled: $(ANALYZE_PRODUCTS)
	@$(PYTHON) -m compileall -q $(ANALYZE_TREE) 2>/dev/null || :
	@install -D -m 644 /dev/null $@

$(ANALYZE_TREE)/%: analyze/%
	@install -D -m 644 $< $@

$(BUILD)/lib/bfm/bfm-analyze: analyze/bfm-analyze.sh
	@install -D -m 755 $< $@

$(BUILD)/bin/bfm-plot: analyze/bfm-plot.sh
	@install -D -m 755 $< $@

include $(wildcard analyze/bfm/*/build.mk)
