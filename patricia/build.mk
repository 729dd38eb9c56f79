# The tree depends on libc alone. Whoever uses it compiles it with their own flags.
PATRICIA_SOURCES := patricia/patricia.c
