# shellcheck shell=bash
# Completion for bfm and bfm-plot.

# The words that a verb takes.
_bfm_words() {
    case $1 in
    # @words@
    esac
}

# The values of VERB:FLAG, where "/" means a path. Fails if the flag takes none.
_bfm_values() {
    case $1 in
    # @values@
    *) return 1 ;;
    esac
}

_bfm_offer() {
    if [[ $1 == / ]]; then
        compopt -o filenames 2>/dev/null
        mapfile -t COMPREPLY < <(compgen -f -- "$2")
    else
        mapfile -t COMPREPLY < <(compgen -W "$1" -- "$2")
    fi
}

# Where the traced program's own command line starts, once the cursor has reached it.
_bfm_program_index() {
    local index word
    for ((index = 2; index <= COMP_CWORD; index++)); do
        word=${COMP_WORDS[index]}
        if [[ $word == -- ]] && ((index < COMP_CWORD)); then
            echo $((index + 1)) && return
        elif [[ $word != -* ]]; then
            echo "$index" && return
        elif _bfm_values "run:$word" >/dev/null; then
            [[ ${COMP_WORDS[index + 1]} == = ]] && ((index++))
            ((index++))
        fi
    done
    return 1
}

_bfm() {
    local verb=${COMP_WORDS[1]} word=${COMP_WORDS[COMP_CWORD]} flag=${COMP_WORDS[COMP_CWORD - 1]}
    local index values
    if [[ ${COMP_WORDS[0]} == *bfm-plot ]]; then
        verb=plot
    elif ((COMP_CWORD == 1)); then
        _bfm_offer "$(_bfm_words '')" "$word"
        return
    fi
    # Bash splits --flag=value into three words.
    [[ $flag == = ]] && flag=${COMP_WORDS[COMP_CWORD - 2]}
    [[ $word == = ]] && word=

    if [[ $verb == run ]] && index=$(_bfm_program_index); then
        if declare -F _command_offset >/dev/null; then
            _command_offset "$index"
        elif ((index == COMP_CWORD)); then
            mapfile -t COMPREPLY < <(compgen -c -- "$word")
        else
            _bfm_offer / "$word"
        fi
    elif values=$(_bfm_values "$verb:$flag"); then
        _bfm_offer "$values" "$word"
    elif [[ $word == -* ]]; then
        _bfm_offer "$(_bfm_words "$verb")" "$word"
    elif [[ $verb == @(mark|pause|resume|scan) ]]; then
        _bfm_offer "$(cd /proc && echo [0-9]*)" "$word"
    else
        _bfm_offer / "$word"
    fi
}

complete -F _bfm bfm bfm-plot
