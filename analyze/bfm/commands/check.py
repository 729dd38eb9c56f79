"""Exits with status 1 if a memory budget is exceeded, and shows by whom. Leaked
means lost if the run was scanned (`bfm run --leaks`), and else unfreed."""

import argparse
import re
from pathlib import Path

from bfm.commands import EXIT_CHECK_FAILED, EXIT_DONE
from bfm.commands import options as shared
from bfm.commands.printing import print_json, print_text, usual_notes
from bfm.errors import UsageError
from bfm.progress import Progress
from bfm.questions.check import Budgets, Tolerance, check
from bfm.render import as_json, as_text
from bfm.render.notes import check_notes

EXAMPLES = """
bfm check bfm-traces --max-peak 2GiB --max-leaked 0
bfm check bfm-traces --max-leaked 0 --suppressions lsan.supp
bfm check bfm-traces --baseline main.bfm --tolerance 10%
"""


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_question(parser)
    add = parser.add_argument
    add("--max-peak", metavar="SIZE", type=shared.size, help="the most that may be held at once")
    add("--max-leaked", metavar="SIZE", type=shared.size, help="the most that may be leaked")
    add("--max-allocations", metavar="N", type=shared.count, help="the most calls that allocate")
    add("--baseline", metavar="PATH", type=Path, help="a run whose peak and leaks set the budgets")
    add(
        "--tolerance",
        metavar="AMOUNT",
        type=_tolerance,
        default="5%",
        help="allowed above the baseline: a percentage or a size (default: 5%%)",
    )
    shared.add_suppressions(parser)


def run(options: argparse.Namespace) -> int:
    given = {name: getattr(options, f"max_{name}") for name in ("peak", "leaked", "allocations")}
    limits = {name: limit for name, limit in given.items() if limit is not None}
    if not limits and not options.baseline:
        raise UsageError("nothing to check: give --max-peak, --max-leaked or --baseline")
    suppressions = shared.suppressions(options)
    scope, directory = shared.open_directory(options)
    baseline = shared.open_scope(options, options.baseline) if options.baseline else None
    with Progress("checking"):
        verdicts = check(scope, Budgets(limits, baseline, options.tolerance, suppressions))
    if options.json:
        print_json(as_json.check(scope, verdicts))
    else:
        notes = check_notes(scope, verdicts) + usual_notes(scope, directory, None)
        print_text(as_text.check(scope, verdicts), notes)
    return EXIT_DONE if all(verdict.passed for verdict in verdicts) else EXIT_CHECK_FAILED


def _tolerance(text: str) -> Tolerance:
    if percentage := re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]*)?) ?%", text):
        return Tolerance(share=float(percentage[1]) / 100)
    return Tolerance(bytes=shared.size(text))
