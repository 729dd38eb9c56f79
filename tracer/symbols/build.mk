# Names for code locations, from ELF and DWARF.
SYMBOLS_SOURCES := $(wildcard tracer/symbols/*.c)
SYMBOLS_LIBS := -ldw -lelf -lzstd -llzma -lz -liberty
