PATRICIA_TEST_FILES := tests/patricia/test_patricia.c $(PATRICIA_SOURCES) patricia/patricia.h
link_patricia_test = $(CC) $(filter-out -MMD -MP,$(BASE_CFLAGS)) $(CPPFLAGS) $(CFLAGS) $(1) \
	$(LDFLAGS) $(filter %.c,$^) -Wl,--wrap=reallocarray -lcmocka -o $@

$(BUILD)/tests/patricia/plain: $(PATRICIA_TEST_FILES)
	@mkdir -p $(@D)
	$(call link_patricia_test)

$(BUILD)/tests/patricia/sanitized: $(PATRICIA_TEST_FILES)
	@mkdir -p $(@D)
	$(call link_patricia_test,$(SANITIZE))

C_TESTS += $(BUILD)/tests/patricia/plain
SANITIZED_TESTS += $(BUILD)/tests/patricia/sanitized
