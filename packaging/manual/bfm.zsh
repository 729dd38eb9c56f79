#compdef bfm bfm-plot

local verb=plot
local -a specs verbs=(
    # @verbs@
)

if [[ $service == bfm ]]; then
    if ((CURRENT == 2)); then
        _describe verb verbs -- '(--help --version)'
        return
    fi
    verb=$words[2]
    shift words
    ((CURRENT--))
fi

case $verb in
# @options@
esac

case $verb in
run) _arguments -S $specs '(-)1:program:_command_names -e' '*::argument:_normal' ;;
mark | pause | resume | scan) _arguments $specs '1:process:_pids' '*: : ' ;;
*) _arguments $specs '*:trace:_files' ;;
esac
