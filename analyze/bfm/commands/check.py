"""Holds every process of the latest run to memory budgets. Exits with status 0 if
they are shown to hold, 1 if one is exceeded, and 2 if the trace cannot tell.
Leaked means lost if the run was scanned (`bfm run --leaks`), and else unfreed."""

import argparse
import re
from pathlib import Path

from bfm.commands import EXIT_BAD_INPUT, EXIT_CHECK_FAILED, EXIT_DONE
from bfm.commands import options as shared
from bfm.commands.printing import print_json, print_text, whole_run_notes
from bfm.errors import UsageError
from bfm.progress import Progress
from bfm.questions.check import Budgets, Tolerance, check
from bfm.render import as_json
from bfm.render import check as as_text
from bfm.render.notes import at_most
from bfm.terminal import warn
from bfm.units import counted

EXAMPLES = """
bfm check bfm-traces --max-peak 2GiB --max-leaked 0
bfm check bfm-traces --max-leaked 0 --suppressions lsan.supp
bfm check bfm-traces --baseline main.bfm --tolerance 10%
"""


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_question(parser, covers="all of the latest run")
    add = parser.add_argument
    add("--max-peak", metavar="SIZE", type=shared.size, help="the most that a process may hold")
    add("--max-leaked", metavar="SIZE", type=shared.size, help="the most that may be leaked")
    add("--max-allocations", metavar="N", type=shared.count, help="the most calls that allocate")
    add("--baseline", metavar="PATH", type=Path, help="a run whose peak and leaks set the budgets")
    add(
        "--tolerance",
        metavar="AMOUNT",
        type=_tolerance,
        default="5%",
        help="allowed above the baseline: 10%%, or a size; 10 is ten bytes (default: 5%%)",
    )
    shared.add_suppressions(parser)


def run(options: argparse.Namespace) -> int:
    given = {name: getattr(options, f"max_{name}") for name in ("peak", "leaked", "allocations")}
    limits = {name: limit for name, limit in given.items() if limit is not None}
    if not limits and not options.baseline:
        raise UsageError("nothing to check: give --max-peak, --max-leaked or --baseline")
    suppressions = shared.suppressions(options)
    latest = shared.open_run(options)
    baseline = shared.open_run(options, options.baseline) if options.baseline else None
    with Progress("checking"):
        answer = check(latest, Budgets(limits, baseline, options.tolerance, suppressions))
    shared.warn_of_unmatched(latest)
    gravest = min(answer.verdicts, key=lambda verdict: (not verdict.exceeded, verdict.passed))
    scope = latest.scope(gravest.process)
    if options.json:
        print_json(as_json.check(scope, answer))
    else:
        notes = as_text.check_notes(answer, latest.selection) + whole_run_notes(latest, scope, None)
        print_text(as_text.check(answer, latest.selection), notes)
    for reason in at_most([f"cannot tell: {reason}" for reason in answer.reasons]):
        warn(reason)
    return EXIT_CHECK_FAILED if answer.exceeded else EXIT_BAD_INPUT if answer.reasons else EXIT_DONE


def _tolerance(text: str) -> Tolerance:
    if percentage := re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]*)?) ?%", text):
        return Tolerance(share=float(percentage[1]) / 100)
    size = shared.size(text)
    if re.fullmatch(r"[0-9.]*[1-9][0-9.]*", text):
        warn(f"--tolerance {text} means {counted(size, 'byte')}: for a share, write {text}%")
    return Tolerance(bytes=size)
