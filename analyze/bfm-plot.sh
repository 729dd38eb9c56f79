#!/bin/sh
self=$0
[ -L "$self" ] && self=$(readlink -f -- "$self")
case $self in */*) here=${self%/*} ;; *) here=. ;; esac

exec "$here/../lib/bfm/bfm-analyze" plot "$@"
