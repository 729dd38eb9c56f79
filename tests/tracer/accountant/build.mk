INTAKE_TEST_SOURCES := tests/tracer/accountant/writer.c tracer/common/sockets.c \
	tracer/common/procfs.c \
	$(addprefix tracer/accountant/,cgroup.c channel.c intake.c merge.c stream.c)

$(eval $(call recorder_tests,tests/tracer/accountant,$(INTAKE_TEST_SOURCES),-pthread))
