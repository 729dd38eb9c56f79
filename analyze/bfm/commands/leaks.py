"""Shows who still held memory at the end, in every process of the latest run.
After a scan (`bfm run --leaks`, or `bfm scan PID`) it tells what is lost from
what is still reachable. It also lists double and invalid frees."""

import argparse

from bfm.commands import options as shared
from bfm.commands.printing import print_json, print_text, whole_run_notes
from bfm.progress import Progress
from bfm.questions.run_leaks import Options, run_leaks
from bfm.render import as_json
from bfm.render.leaks import leaks, leaks_notes
from bfm.render.notes import at_most
from bfm.terminal import warn

EXAMPLES = """
bfm run --mode exact --leaks -- ./app && bfm leaks bfm-traces
bfm leaks bfm-traces --suppressions lsan.supp
bfm leaks bfm-traces --from loaded      # only what came after that mark
"""


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_question(parser, covers="all of the latest run")
    shared.add_suppressions(parser)


def run(options: argparse.Namespace) -> int:
    suppressions = shared.suppressions(options)
    latest = shared.open_run(options)
    with Progress("summing chains"):
        answer = run_leaks(latest, Options.of(latest, suppressions))
    shared.warn_of_skipped([f"skipped: {reason}" for reason in latest.unread])
    for warning in at_most([w for part in answer.processes.values() for w in part.warnings]):
        warn(warning)
    shared.warn_of_unmatched(latest)
    if options.json:
        return print_json(as_json.leaks(answer))
    listing = answer.leaks.listing if len(latest.processes) == 1 else None
    return print_text(
        leaks(answer), leaks_notes(answer) + whole_run_notes(latest, answer.scope, listing)
    )
