"""Shows who held the memory at the peak, since when, and what the RSS was made of."""

import argparse

from bfm.commands import options as shared
from bfm.commands.printing import print_json, print_text, usual_notes
from bfm.progress import Progress
from bfm.questions.held import held_at
from bfm.render import as_json, as_text
from bfm.render.notes import held_notes

EXAMPLES = """
bfm peak bfm-traces
bfm peak bfm-traces --group-by function --top 20
bfm peak bfm-traces --memory mapped
bfm peak bfm-traces --from loaded --focus parse --json
"""


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_question(parser)
    parser.add_argument(
        "--by", choices=("bytes", "blocks"), default="bytes", help="what ranks the rows"
    )
    parser.set_defaults(when="peak")


def run(options: argparse.Namespace) -> int:
    scope, directory = shared.open_directory(options)
    with Progress("summing chains"):
        answer = held_at(scope, options.when, options.by)
    if options.json:
        return print_json(as_json.held(scope, answer))
    notes = held_notes(scope, answer) + usual_notes(scope, directory, answer.listing)
    return print_text(as_text.held(scope, answer), notes)
