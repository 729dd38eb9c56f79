"""Shows who allocates most often over the whole run, how many bytes in all, and
how much of that is short-lived."""

import argparse

from bfm.commands import options as shared
from bfm.commands.printing import print_json, print_text, usual_notes
from bfm.progress import Progress
from bfm.questions.churn import MEASURES, churn
from bfm.render import as_json, as_text

EXAMPLES = """
bfm churn bfm-traces
bfm churn bfm-traces --by short-lived --group-by line
"""


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_question(parser)
    choices = ["blocks", *(measure.replace("_", "-") for measure in MEASURES)]
    parser.add_argument("--by", choices=choices, default="allocations", help="what ranks the rows")


def run(options: argparse.Namespace) -> int:
    scope, directory = shared.open_directory(options)
    with Progress("summing chains"):
        answer = churn(scope, options.by.replace("-", "_").replace("blocks", "allocations"))
    if options.json:
        return print_json(as_json.churn(scope, answer))
    return print_text(as_text.churn(scope, answer), usual_notes(scope, directory, answer.listing))
