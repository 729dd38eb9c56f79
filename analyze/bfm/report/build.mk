# The report embeds d3. It comes from the system's package, with its licence, at build time.

D3_SCRIPT ?= /usr/share/nodejs/d3/dist/d3.min.js
D3_LICENCE ?= /usr/share/doc/node-d3/copyright
REPORT_LIBRARIES := $(BUILD)/lib/bfm/python/bfm/report/libraries

PRODUCTS += $(REPORT_LIBRARIES)/d3.min.js $(REPORT_LIBRARIES)/d3.licence.txt

$(REPORT_LIBRARIES)/d3.min.js: $(D3_SCRIPT)
	install -D -m 644 $< $@

$(REPORT_LIBRARIES)/d3.licence.txt: $(D3_LICENCE)
	install -D -m 644 $< $@

$(D3_SCRIPT) $(D3_LICENCE):
	@echo "$@ is missing: install node-d3, or set D3_SCRIPT and D3_LICENCE to a d3 version 5" >&2
	@exit 1
