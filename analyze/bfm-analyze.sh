#!/bin/sh
# Starts the analyser with the first Python at hand. start.py moves on to another one if that one
# lacks a package, so the usual case costs a single start of the interpreter.
self=$0
[ -L "$self" ] && self=$(readlink -f -- "$self")
case $self in */*) here=${self%/*} ;; *) here=. ;; esac

# numpy makes and drops arrays of many megabytes. Keeping their pages, and huge ones, nearly halves
# the time of a question about a million chains. The user's own settings come last, and so win.
GLIBC_TUNABLES=glibc.malloc.hugetlb=1:glibc.malloc.mmap_threshold=33554432\
:glibc.malloc.trim_threshold=134217728${GLIBC_TUNABLES:+:$GLIBC_TUNABLES}
export GLIBC_TUNABLES

for python in "${BFM_PYTHON:-/usr/bin/python3}" python3; do
    command -v "$python" >/dev/null 2>&1 && exec "$python" "$here/python/start.py" "$@"
done
echo "bfm: no Python found: install python3, or name an interpreter in BFM_PYTHON" >&2
exit 2
