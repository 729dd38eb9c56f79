# The samples know nothing of BFM: they run on whichever allocator is loaded.

SAMPLES := $(patsubst samples/%.c,$(BUILD)/samples/%,$(wildcard samples/*.c))
PRODUCTS += $(SAMPLES) $(BUILD)/samples/netbuild
SAMPLE_CFLAGS = $(filter-out -MMD -MP,$(BASE_CFLAGS)) $(CPPFLAGS) $(CFLAGS) -g

$(SAMPLES): $(BUILD)/samples/%: samples/%.c samples/sample.h
	@mkdir -p $(@D)
	$(CC) $(SAMPLE_CFLAGS) $(LDFLAGS) -o $@ $<

$(BUILD)/samples/netbuild: $(wildcard samples/netbuild/*.[ch]) samples/sample.h
	@mkdir -p $(@D)
	$(CC) $(SAMPLE_CFLAGS) $(LDFLAGS) -o $@ $(filter %.c,$^) -pthread -lm
