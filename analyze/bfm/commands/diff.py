"""Shows what changed between two runs, or between two instants of one. Runs are
matched by function, so they may be of different builds."""

import argparse
import os
from pathlib import Path

from bfm.commands import options as shared
from bfm.commands.printing import print_json, print_text
from bfm.errors import UsageError
from bfm.progress import Progress
from bfm.questions.diff import Difference, diff_instants, diff_runs
from bfm.render import as_json, as_text
from bfm.render.notes import diff_notes

EXAMPLES = """
bfm diff last-week today                # the peaks of two runs
bfm diff last-week today --at end
bfm diff bfm-traces loaded end          # two instants of one run
bfm diff bfm-traces --from 1h --to 2h   # the same
bfm diff last-week@loaded today@90s     # each run at its own instant
"""


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_question(parser, metavar="A")
    parser.add_argument("others", metavar="B", nargs="*", help="another run, or two instants of A")
    parser.add_argument(
        "--at", metavar="WHEN", default="peak", help="the instant of two runs (default: peak)"
    )


def run(options: argparse.Namespace) -> int:
    answer = _two_runs(options) if len(options.others) == 1 else _two_instants(options)
    if options.json:
        return print_json(as_json.diff(answer))
    return print_text(as_text.diff(answer), diff_notes(answer))


def _two_runs(options: argparse.Namespace) -> Difference:
    options.path, first_when = _path_and_instant(str(options.path), options.at)
    second, second_when = _path_and_instant(options.others[0], options.at)
    before = shared.open_scope(options)
    after = before if second == options.path else shared.open_scope(options, second)
    with Progress("comparing"):
        return diff_runs(before, after, (first_when, second_when))


def _two_instants(options: argparse.Namespace) -> Difference:
    if len(options.others) > 2 or not (options.others or options.start or options.end):
        raise UsageError("give two runs, or one run and two instants (see `bfm diff --help`)")
    scope = shared.open_scope(options)
    with Progress("comparing"):
        if options.others:
            return diff_runs(scope, scope, (options.others[0], options.others[1]))
        return diff_instants(scope, (options.start or "start", options.end or "end"))


def _path_and_instant(text: str, default: str) -> tuple[Path, str]:
    path, at, when = text.rpartition("@")
    if at and not os.path.exists(text) and os.path.exists(path):
        return Path(path), when
    return Path(text), default
