HEAP_SOURCES := $(wildcard libbfm/*.c libbfm/*/*.c)
# A static executable gets __register_atfork from libc.a, and cannot have two.
HEAP_ARCHIVE_SOURCES := $(filter-out libbfm/api/atfork.c,$(HEAP_SOURCES))

# -fno-builtin-malloc: or the compiler may turn malloc and memset into a call of calloc.
# -fno-tree-slp-vectorize: joining two stores sends a free list's head through a vector register.
# -fno-lto: objcopy cannot make the names in a compiler's intermediate code local.
HEAP_CFLAGS := -fPIC -fvisibility=hidden -fasynchronous-unwind-tables -fno-plt \
	-fno-builtin-malloc -fno-tree-slp-vectorize -fno-lto
OBJCOPY ?= $(shell $(CC) -print-prog-name=objcopy)

# $(call heap_variant,NAME,FLAGS) compiles the heap into $(BUILD)/heap/NAME.
heap_objects = $(patsubst libbfm/%.c,$(BUILD)/heap/$1/%.o,$2)
define heap_variant
$(BUILD)/heap/$1/%.o: libbfm/%.c
	@mkdir -p $$(@D)
	$$(CC) $$(BASE_CFLAGS) $$(CPPFLAGS) $$(CFLAGS) $$(HEAP_CFLAGS) $2 -c $$< -o $$@
endef
$(eval $(call heap_variant,plain,))
$(eval $(call heap_variant,observed,-DBFM_OBSERVED))

# Each product is one object whose inner names are local. So they clash with nobody's, and a static
# link that wants malloc gets the whole family.
HEAP_OBSERVED_OBJECTS := $(BUILD)/heap/observed.o
$(BUILD)/heap/shared.o: $(call heap_objects,plain,$(HEAP_SOURCES))
$(BUILD)/heap/archive.o: $(call heap_objects,plain,$(HEAP_ARCHIVE_SOURCES))
$(BUILD)/heap/observed.o: $(call heap_objects,observed,$(HEAP_SOURCES))
$(addprefix $(BUILD)/heap/,shared.o archive.o observed.o): libbfm/public-symbols.txt
	$(CC) -r -nostdlib $(filter %.o,$^) -o $@
	$(OBJCOPY) --wildcard --keep-global-symbols=libbfm/public-symbols.txt $@

# nodelete: threads hold its destructor, and libc's symbol table its functions.
$(BUILD)/lib/libbfm.so: $(BUILD)/heap/shared.o
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) -shared -Wl,-soname,libbfm.so.0,-z,now,-z,nodelete,-z,defs $< -o $@
	ln -sf libbfm.so $@.0

$(BUILD)/lib/libbfm.a: $(BUILD)/heap/archive.o
	@mkdir -p $(@D)
	$(RM) $@
	$(AR) rcs $@ $<

$(BUILD)/include/bfm_heap.h: libbfm/include/bfm_heap.h
	@mkdir -p $(@D)
	cp $< $@

PRODUCTS += $(BUILD)/lib/libbfm.so $(BUILD)/lib/libbfm.a $(BUILD)/include/bfm_heap.h
