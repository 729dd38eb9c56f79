# Every way of installing starts from one staged tree, which holds no absolute path.

PREFIX ?= /usr/local
DIST ?= dist
STAGE := $(BUILD)/stage
MAJOR := $(firstword $(subst ., ,$(VERSION)))

SHARED_LIBRARIES := libbfm.so libbfm-trace.so
PUBLIC_HEADERS := $(wildcard libbfm/include/*.h tracer/include/*.h)
INSTALLED := $(patsubst $(BUILD)/%,%,$(filter \
	$(BUILD)/bin/% $(BUILD)/lib/bfm/% $(BUILD)/lib/%.a,$(PRODUCTS)))

pkg_config_file = sed 's/@NAME@/$(1)/; s/@DESCRIPTION@/$(2)/; s/@VERSION@/$(VERSION)/' \
	packaging/bfm.pc.in >$(STAGE)/lib/pkgconfig/$(1).pc

.PHONY: install uninstall deb wheel

$(STAGE).done: $(PRODUCTS) $(PUBLIC_HEADERS) $(wildcard *.md docs/*.md packaging/manual/*.*) \
		packaging/bfm.pc.in packaging/make/install.mk
	@rm -rf $(STAGE) && mkdir -p $(addprefix $(STAGE)/,lib/pkgconfig include share/doc/bfm)
	@cd $(BUILD) && cp --parents $(INSTALLED) stage
	@set -e; for library in $(SHARED_LIBRARIES); do \
		cp $(BUILD)/lib/$$library $(STAGE)/lib/$$library.$(VERSION); \
		ln -s $$library.$(VERSION) $(STAGE)/lib/$$library.$(MAJOR); \
		ln -s $$library.$(MAJOR) $(STAGE)/lib/$$library; \
	done
	@cp $(PUBLIC_HEADERS) $(STAGE)/include
	@cp -R LICENSE $(wildcard *.md) docs $(STAGE)/share/doc/bfm
	@$(call pkg_config_file,bfm,The BFM heap)
	@$(call pkg_config_file,bfm-trace,The BFM heap with its tracer)
# The man pages come from --help, which needs the analyser and a native build.
	@if $(BUILD)/bin/bfm summary --help >/dev/null 2>&1; then \
		$(PYTHON) -B packaging/manual/generate.py $(BUILD)/bin/bfm $(VERSION) $(STAGE)/share && \
		touch $@; \
	else echo "The analyser does not run here, so man pages and completion are left out."; fi
	@chmod -R u=rwX,go=rX $(STAGE)

install: $(STAGE).done
	@sh packaging/install.sh install $(STAGE) '$(INSTALL_ROOT)'
	@$(UPDATE_LOADER_CACHE)
# Its users may be unable to write Python's caches themselves.
	@$(if $(DESTDIR),,$(PYTHON) -m compileall -q '$(INSTALL_ROOT)/lib/bfm/python' 2>/dev/null || :)

uninstall:
	@sh packaging/install.sh uninstall $(STAGE) '$(INSTALL_ROOT)'
	@$(UPDATE_LOADER_CACHE)

# Some shells pass PREFIX=~/.local on as it stands.
INSTALL_ROOT = $(DESTDIR)$(patsubst ~/%,$(HOME)/%,$(PREFIX))
UPDATE_LOADER_CACHE = $(if $(filter /usr /usr/local,$(INSTALL_ROOT)),ldconfig 2>/dev/null || :)

deb: $(STAGE).done
	@sh packaging/debian/build.sh $(STAGE) $(VERSION) '$(DIST)'

wheel: $(STAGE).done
	@$(PYTHON) -B packaging/wheel/backend.py '$(DIST)'
