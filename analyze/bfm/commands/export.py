"""Write the trace in another tool's format.

folded, pprof, speedscope and csv hold every chain at one instant, and add up to what `bfm at`
reports. massif and perfetto hold the timeline, with that instant in it.
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from bfm.commands import EXIT_DONE
from bfm.commands.options import WHEN_HELP, add_selection, add_trace, count, open_scope
from bfm.commands.output import check_output, write_output
from bfm.errors import UsageError
from bfm.export import FORMATS
from bfm.export.source import Source
from bfm.progress import Progress
from bfm.questions.scope import Scope

EXAMPLES = """
bfm export bfm-traces --format folded | flamegraph.pl --countname bytes > peak.svg
bfm export bfm-traces --format pprof --at end -o heap.pb.gz
bfm export bfm-traces --format massif -o massif.out && ms_print massif.out
bfm export bfm-traces --format csv --group-by function --at 1h30m
"""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_trace(parser)
    add("--format", choices=list(FORMATS), required=True, help="which tool's format")
    add("--at", metavar="WHEN", default="peak", help=f"{WHEN_HELP} (default: peak)")
    add("-o", "--output", metavar="FILE", type=Path, help="default: standard output")
    add_selection(parser)
    purpose = "fold all but the N largest chains into one (default: none; perfetto keeps 20)"
    add("--top", metavar="N", type=count, default=0, help=purpose)


def run(options: argparse.Namespace) -> int:
    chosen = FORMATS[options.format]
    output = None if options.output == Path("-") else options.output
    if output:
        check_output(output)
    elif chosen.is_binary and sys.stdout.isatty():
        raise UsageError(f"{options.format} is a binary format: name a file with -o")
    scope = open_scope(options)
    scope = Scope(scope.trace, replace(scope.selection, fold_recursion=False))
    with Progress("exporting"):
        content = chosen.encode(Source(scope, scope.snapshot(options.at), options.top))
    if output:
        write_output(output, content)
    else:
        sys.stdout.buffer.write(content)
    return EXIT_DONE
