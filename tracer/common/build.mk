# What the recorder's programs share: `bfm`, the accountant and `bfm symbolize`. The tracer, which
# lives inside malloc, takes only headers and the settings from here.

COMMON_SOURCES := $(wildcard tracer/common/*.c)
CONTAINER_SOURCES := $(wildcard tracer/common/containers/*.c)

RECORDER_CFLAGS := -D_FILE_OFFSET_BITS=64
objects_of = $(patsubst %.c,$(BUILD)/obj/recorder/%.o,$(1))

$(BUILD)/obj/recorder/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(BASE_CFLAGS) $(RECORDER_CFLAGS) $(CPPFLAGS) $(CFLAGS) -c $< -o $@

# Every traced process pays for starting these, and half of that would be the dynamic loader. Nor
# can the program's LD_LIBRARY_PATH then give the accountant another libz or libelf. Where that link
# fails, or with RECORDER_LINK=shared, they use the shared libraries.
RECORDER_LINK ?= static
link_shared = $(CC) $(CFLAGS) $(LDFLAGS) $^ $(1) -o $@
link_static = errors=$$($(call link_shared,-static $(1) -lzstd -llzma -lbz2 -lz) 2>&1) || { \
	echo "warning: $(@F) will use shared libraries, and start more slowly. The static link said:"; \
	echo "$$errors" | head -n 3; echo "RECORDER_LINK=shared does not try it."; \
	$(link_shared); } >&2
