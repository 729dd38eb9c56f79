#!/bin/sh
# usage: packages.sh missing|install GROUP...
# Names, or installs, those Debian packages in packages/GROUP.txt that this machine lacks.
set -eu

stands_in() {
    case $1 in
    "") return 1 ;;
    "<"*) echo "#include $1" | ${CC:-cc} -E - >/dev/null 2>&1 ;;
    /*) [ -e "$1" ] ;;
    *) command -v "$1" >/dev/null ;;
    esac
}

# Without dpkg, only a package that has a stand-in can be known to be missing.
is_installed() {
    command -v dpkg-query >/dev/null || {
        [ -z "$2" ]
        return
    }
    case $installed in
    *" $1 "* | *" $1:$native "*) return 0 ;;
    *) return 1 ;;
    esac
}

# In a name, # stands for the highest number that apt knows there.
resolved() {
    case $1 in
    *"#"*) apt-cache pkgnames "${1%#*}" | grep -x "${1%#*}[0-9]*${1#*#}" | sort -V | tail -n 1 ;;
    *) echo "$1" ;;
    esac
}

listed() {
    for group; do
        grep -v '^#' "$(dirname "$0")/packages/$group.txt"
    done | sort -k1,1 -u | while read -r package stand_in; do
        echo "$(resolved "$package") $stand_in"
    done
}

missing() {
    native=$(dpkg --print-architecture 2>/dev/null || true)
    # A package that a later release has renamed provides its old name.
    installed=" $(dpkg-query -W -f '${db:Status-Status} ${binary:Package} ${Provides}\n' 2>/dev/null |
        sed -n 's/^installed //p' | tr ',\n' '  ')"
    listed "$@" | while read -r package stand_in; do
        is_installed "$package" "$stand_in" || stands_in "$stand_in" || echo "$package"
    done | xargs
}

install_command() {
    for architecture in $(echo "$1" | grep -o ':[a-z0-9]*' | tr -d : | sort -u); do
        printf 'dpkg --add-architecture %s && ' "$architecture"
    done
    echo "apt-get update && apt-get install -y --no-install-recommends $1"
}

# Debian starts a server as it installs it, unless this file forbids that. A system's own stays.
# shellcheck disable=SC2016
start_no_servers='policy=/usr/sbin/policy-rc.d
if [ ! -e $policy ]; then
    trap "rm -f $policy" EXIT
    trap "exit 1" HUP INT TERM
    printf "#!/bin/sh\nexit 101\n" >$policy && chmod +x $policy
fi'

install() {
    packages=$(missing "$@")
    [ -n "$packages" ] || return 0
    if ! command -v apt-get >/dev/null; then
        echo "Install this system's equivalents of these Debian packages: $packages" >&2
        return 1
    fi
    command=$(install_command "$packages")
    as_root=
    [ "$(id -u)" = 0 ] || as_root=sudo
    if [ -z "$as_root" ] || command -v sudo >/dev/null; then
        echo "Installing $packages"
        # One unreachable source fails the update, though the others may have all that is needed.
        lenient=$(echo "$command" | sed 's/update &&/update;/')
        $as_root env DEBIAN_FRONTEND=noninteractive sh -c "$start_no_servers; $lenient" && return
    fi
    printf 'Packages are missing. Run this as root, then try again:\n  %s\n' "$command" >&2
    return 1
}

action=$1
shift
case $action in
missing) missing "$@" ;;
install) install "$@" ;;
*) echo "usage: $0 missing|install GROUP..." >&2 && exit 2 ;;
esac
