#!/bin/sh
# Starts the analyser with the first Python at hand. start.py moves on to another one if that one
# lacks a package, so the usual case costs a single start of the interpreter.
self=$0
[ -L "$self" ] && self=$(readlink -f -- "$self")
case $self in */*) here=${self%/*} ;; *) here=. ;; esac

for python in "${BFM_PYTHON:-/usr/bin/python3}" python3; do
    command -v "$python" >/dev/null 2>&1 && exec "$python" "$here/python/start.py" "$@"
done
echo "bfm: no Python found: install python3, or name an interpreter in BFM_PYTHON" >&2
exit 2
