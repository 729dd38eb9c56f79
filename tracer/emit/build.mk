# libbfm-trace.so: the observed heap, with the tracer as its observer.

EMIT_SOURCES := $(wildcard tracer/emit/*.c tracer/emit/*/*.c) tracer/common/settings.c
EMIT_OBJECTS := $(EMIT_SOURCES:%.c=$(BUILD)/%.o)
EMIT_CFLAGS := -fPIC -fvisibility=hidden -fasynchronous-unwind-tables -fno-plt

$(BUILD)/tracer/%.o: tracer/%.c
	@mkdir -p $(@D)
	$(CC) $(BASE_CFLAGS) $(CPPFLAGS) $(CFLAGS) $(EMIT_CFLAGS) -c $< -o $@

# Some of their functions must end in a jump, whatever CFLAGS says.
$(addprefix $(BUILD)/tracer/emit/wrap/,filters.o namespaces.o): EMIT_CFLAGS += \
	-O2 -foptimize-sibling-calls -fno-lto

# -z now: resolving a symbol lazily takes kilobytes of what may be a tiny stack.
$(BUILD)/lib/libbfm-trace.so.0: $(HEAP_OBSERVED_OBJECTS) $(EMIT_OBJECTS)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) -shared -Wl,-soname,$(@F),-z,now,-z,defs,-z,nodelete $^ -o $@

$(BUILD)/lib/libbfm-trace.so: $(BUILD)/lib/libbfm-trace.so.0
	ln -sf $(<F) $@

PRODUCTS += $(if $(HEAP_OBSERVED_OBJECTS),$(BUILD)/lib/libbfm-trace.so)
