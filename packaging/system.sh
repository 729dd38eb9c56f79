#!/bin/sh
# usage: system.sh SUITE [COMMAND...]
# Runs COMMAND, or a shell, in another release of Debian, such as trixie or sid. The system is made
# on first use, and kept below $BFM_SYSTEMS. It sees this checkout and /tmp where the machine has
# them, and `make` in it builds into build/ports/SUITE.
set -eu

script=$(realpath "$0")
checkout=${script%/*/*}
systems=${BFM_SYSTEMS:-/var/cache/bfm/systems}

fail() {
    echo "${0##*/}: $1" >&2
    exit 2
}

# shellcheck disable=SC2016 # these are apt's variables
mirror() {
    apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | head -n 1
}

# How this machine reaches its mirror: names, proxies, and the certificates that it trusts.
copy_settings() {
    for path in /etc/hosts /etc/resolv.conf /etc/apt/apt.conf /etc/apt/apt.conf.d \
        /usr/local/share/ca-certificates; do
        [ ! -e "$path" ] || cp -RL --parents --remove-destination "$path" "$root"
    done
}

# No service starts, and dpkg spends no time on syncing or on indexing man pages.
make_installs_quick() {
    printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d"
    chmod 755 "$root/usr/sbin/policy-rc.d"
    echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/unsafe-io"
    echo 'man-db man-db/auto-update boolean false' | chroot "$root" debconf-set-selections
}

create() {
    sh "$checkout/packaging/packages.sh" install newest
    [ -n "$(mirror)" ] || apt-get update
    [ -n "$(mirror)" ] || fail "apt has no Debian mirror among its sources"
    proxy=
    eval "$(apt-config shell proxy Acquire::http::Proxy)"
    echo "Making Debian $suite in $root"
    rm -rf --one-file-system "$root"
    mkdir -p "$root"
    env ${proxy:+"http_proxy=$proxy"} unshare --mount debootstrap --variant=minbase \
        --include=ca-certificates,make "$suite" "$root" "$(mirror)" >"$root.log" 2>&1 ||
        fail "debootstrap failed: see $root.log"
    copy_settings
    chroot "$root" update-ca-certificates >/dev/null
    make_installs_quick
    touch "$root/.complete"
}

# The mounts belong to this process's own namespace, so they end with it. Unlike chroot, pivot_root
# leaves the tests free to make user namespaces.
enter() {
    directory=$PWD
    mount --bind "$root" "$root"
    for path in /dev /proc /sys /tmp "$checkout"; do
        mkdir -p "$root$path"
        mount --rbind "$path" "$root$path"
    done
    cd "$root"
    export PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin
    pivot_root . mnt
    umount --lazy /mnt
    cd "$directory" 2>/dev/null || cd "$checkout"
    export BUILD="build/ports/$suite" LANG=C.UTF-8
    export BFM_BUILD="$BUILD"
    exec "$@"
}

case ${1:-} in
--enter) stage=enter && shift ;;
"" | *[!a-z]*) fail "usage: $0 SUITE [COMMAND...], where SUITE is a name such as trixie or sid" ;;
*) stage=prepare ;;
esac
suite=$1
root=$(realpath -m "$systems/$suite")
shift
[ $# -gt 0 ] || set -- bash
[ $stage = prepare ] || enter "$@"

[ "$(id -u)" = 0 ] || fail "only root can make and enter a system"
mkdir -p "$systems"
(
    flock 9
    [ -e "$root/.complete" ] || create
) 9>"$root.lock"
BFM_SYSTEMS=${root%/*} exec unshare --mount sh "$script" --enter "$suite" "$@"
