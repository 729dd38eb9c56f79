#!/bin/sh
# usage: install.sh install|uninstall STAGE ROOT
# Copies the staged tree to ROOT and lists what it wrote there, so that an uninstall or an upgrade
# removes exactly that, whichever version wrote it.
set -eu
umask 022

stage=$2
root=$3
manifest=lib/bfm/installed-files

remove() {
    [ -f "$root/$manifest" ] || return 0
    while read -r file; do
        rm -f "$root/$file"
    done <"$root/$manifest"
    rm -f "$root/$manifest"
    # Python leaves its caches here. The other directories are shared, and stay.
    rm -rf "$root/lib/bfm/python"
    for directory in lib/bfm share/doc/bfm; do
        rmdir "$root/$directory" 2>/dev/null || true
    done
}

copy() {
    mkdir -p "$root/lib/bfm"
    (cd "$stage" && find . ! -type d | cut -c3- | sort) >"$root/$manifest"
    (cd "$stage" && find . -type d) | while read -r directory; do
        mkdir -p "$root/$directory"
    done
    # Programs that are running keep the old files, since those are unlinked, not overwritten.
    (cd "$stage" && tar -cf - -T -) <"$root/$manifest" | tar -xf - --no-same-owner -C "$root"
}

case $1 in
install)
    remove
    copy
    echo "Installed BFM in $root"
    ;;
uninstall)
    [ -f "$root/$manifest" ] || echo "BFM is not installed in $root"
    remove
    ;;
esac
