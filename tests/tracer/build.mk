# The cmocka programs of the recorder's parts. Each is built twice, plain and under sanitizers:
#   $(eval $(call recorder_tests,DIRECTORY,SOURCES,LIBS)) makes one of each DIRECTORY/test_*.c.

$(BUILD)/obj/sanitized/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(BASE_CFLAGS) $(RECORDER_CFLAGS) $(CPPFLAGS) $(CFLAGS) -O1 $(SANITIZE) -c $< -o $@

tests_in = $(patsubst $(1)/%.c,$(BUILD)/$(1)/$(2)/%,$(wildcard $(1)/test_*.c))

define recorder_tests
$(call tests_in,$(1),plain): $(BUILD)/$(1)/plain/%: $(call objects_of,$(1)/%.c $(2))
	@mkdir -p $$(@D)
	$$(CC) $$(CFLAGS) $$(LDFLAGS) $$^ $(3) -lcmocka -o $$@

$(call tests_in,$(1),sanitized): $(BUILD)/$(1)/sanitized/%: \
		$(patsubst %.c,$(BUILD)/obj/sanitized/%.o,$(1)/%.c $(2))
	@mkdir -p $$(@D)
	$$(CC) $$(CFLAGS) $$(SANITIZE) $$(LDFLAGS) $$^ $(3) -lcmocka -o $$@

C_TESTS += $(call tests_in,$(1),plain)
SANITIZED_TESTS += $(call tests_in,$(1),sanitized)
endef
