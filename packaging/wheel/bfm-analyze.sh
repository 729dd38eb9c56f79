#!/bin/sh
# pip has bound this entry point to the interpreter that has the analyser's dependencies.
exec "${0%/*}/../../bin/bfm-analyze" "$@"
