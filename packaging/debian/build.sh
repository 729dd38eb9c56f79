#!/bin/sh
# usage: build.sh STAGE VERSION OUTPUT
# Divides the staged tree into two Debian packages.
set -eu
umask 022

stage=$1
version=$2
output=$3
here=$(dirname "$0")
if ! command -v dpkg-shlibdeps >/dev/null; then
    echo "A package is missing. As root: apt-get install dpkg-dev" >&2
    exit 1
fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
recorder=$work/bfm-recorder/usr
analyzer=$work/bfm-analyzer/usr

divide() {
    mkdir -p "$recorder" "$analyzer/bin" "$analyzer/lib/bfm" "$analyzer/share/doc/bfm-analyzer"
    cp -RP "$stage/." "$recorder"
    for path in bin/bfm-plot lib/bfm/bfm-analyze lib/bfm/python; do
        mv "$recorder/$path" "$analyzer/$path"
    done
    mv "$recorder/share/zsh/site-functions" "$recorder/share/zsh/vendor-completions"
    gzip -9n "$recorder"/share/man/man1/*
    mv "$recorder/share/doc/bfm" "$recorder/share/doc/bfm-recorder"
    mv "$recorder/share/doc/bfm-recorder/LICENSE" "$recorder/share/doc/bfm-recorder/copyright"
    printf '\n%s\n%s\n' "The programs contain code of these source packages, under their own terms:" \
        "$(linked_in)" >>"$recorder/share/doc/bfm-recorder/copyright"
    {
        cat LICENSE
        printf '\nThe HTML report embeds d3, under these terms:\n\n'
        find "$analyzer" -name d3.licence.txt -exec cat {} +
    } >"$analyzer/share/doc/bfm-analyzer/copyright"
}

# Strips the recorder, and prints the packages that it links with.
library_dependencies() (
    cd "$work"
    mkdir debian
    touch debian/control
    set -- "$recorder/bin/bfm" "$recorder"/lib/bfm/* "$recorder"/lib/*.so."$version"
    strip --strip-unneeded --remove-section=.comment "$@"
    strip --strip-debug "$recorder"/lib/*.a
    chmod 644 "$recorder"/lib/*.so."$version"
    dpkg-shlibdeps -O "$@" 2>shlibdeps.log | cut -d= -f2- | grep . || ! cat shlibdeps.log >&2
)

# The command and the accountant are linked statically, to start faster, unless that has failed.
linked_in() {
    archives=libiberty-dev
    readelf -lW "$recorder/lib/bfm/bfm-account" | grep -q INTERP ||
        archives="libbz2-dev libc6-dev libdw-dev $archives liblzma-dev libzstd-dev zlib1g-dev"
    for library in $archives; do
        dpkg-query -W -f '${source:Package} (= ${source:Version})\n' \
            "$library:$(dpkg --print-architecture)" 2>/dev/null || true
    done | paste -sd, | sed 's/,/, /g'
}

package() {
    control=$work/$1/DEBIAN
    sed "s/@VERSION@/$version/; s/@ARCHITECTURE@/$(dpkg --print-architecture)/
        s/@SIZE@/$(du -sk "$work/$1" | cut -f1)/; s/@LIBRARIES@/$libraries/
        s/@LINKED_IN@/$(linked_in)/" \
        "$here/$1.control" >"$control/control"
    (cd "$work/$1" && find usr -type f -exec md5sum {} + | sort -k2) >"$control/md5sums"
    dpkg-deb --root-owner-group --build "$work/$1" "$output"
}

divide
libraries=$(library_dependencies)
mkdir -p "$output"
install -D -m 644 "$here/bfm-recorder.triggers" "$work/bfm-recorder/DEBIAN/triggers"
for library in libbfm libbfm-trace; do
    echo "$library ${version%%.*} bfm-recorder (>= $version)"
done >"$work/bfm-recorder/DEBIAN/shlibs"
install -D -m 755 "$here/bfm-analyzer.postinst" "$work/bfm-analyzer/DEBIAN/postinst"
install -D -m 755 "$here/bfm-analyzer.prerm" "$work/bfm-analyzer/DEBIAN/prerm"
package bfm-recorder
package bfm-analyzer
