$(eval $(call recorder_tests,tests/tracer/common,$(COMMON_SOURCES) $(CONTAINER_SOURCES),))
