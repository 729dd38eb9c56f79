# The trace's format: its tables, and how they are written and read.
FORMAT_SOURCES := $(wildcard tracer/format/*.c)
FORMAT_LIBS := -lzstd -lz
