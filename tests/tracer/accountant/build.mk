INTAKE_TEST_SOURCES := tests/tracer/accountant/writer.c tracer/common/sockets.c \
	$(addprefix tracer/accountant/,channel.c intake.c merge.c stream.c)

$(eval $(call recorder_tests,tests/tracer/accountant,$(INTAKE_TEST_SOURCES),-pthread))
