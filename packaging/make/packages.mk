# Debian packages, listed by purpose in packaging/packages/. A target that may install packages
# depends on install-GROUP-packages, and then builds in a new make, which sees what has arrived.

PACKAGES := CC='$(CC)' sh packaging/packages.sh

install-%-packages:
	@$(PACKAGES) install build run $*

# These goals never install anything. The check comes before any compiler can fail obscurely.
ifneq ($(filter all install deb wheel,$(or $(MAKECMDGOALS),all)),)
MISSING_TO_BUILD := $(filter-out $(if $(D3_SCRIPT),node-d3),$(shell $(PACKAGES) missing build))
MISSING_TO_RUN := $(shell $(PACKAGES) missing run)
ifneq ($(MISSING_TO_BUILD),)
$(error packages are missing. As root: apt-get update && apt-get install --no-install-recommends \
	$(MISSING_TO_BUILD) $(MISSING_TO_RUN))
endif
ifneq ($(MISSING_TO_RUN),)
$(info Recording will work. To analyse traces here too: apt-get install $(MISSING_TO_RUN))
endif
endif
