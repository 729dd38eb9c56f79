"""Shows who still held memory at the end. After a scan (`bfm run --leaks`, or
`bfm scan PID`) it tells what is lost from what is still reachable. It also
lists double and invalid frees."""

import argparse

from bfm.commands import options as shared
from bfm.commands.printing import print_json, print_text, usual_notes
from bfm.progress import Progress
from bfm.questions.leaks import leaks
from bfm.render import as_json, as_text
from bfm.render.notes import leaks_notes

EXAMPLES = """
bfm run --mode exact --leaks -- ./app && bfm leaks bfm-traces
bfm leaks bfm-traces --suppressions lsan.supp
bfm leaks bfm-traces --from loaded      # only what came after that mark
"""


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_question(parser)
    shared.add_suppressions(parser)


def run(options: argparse.Namespace) -> int:
    suppressions = shared.suppressions(options)
    scope, directory = shared.open_directory(options)
    with Progress("summing chains"):
        answer = leaks(scope, suppressions)
    if options.json:
        return print_json(as_json.leaks(scope, answer))
    notes = leaks_notes(scope, answer) + usual_notes(scope, directory, answer.listing)
    return print_text(as_text.leaks(scope, answer), notes)
