"""Shows who held the memory at the peak, since when, and what the RSS was made of."""

import argparse

from bfm.commands import options as shared
from bfm.commands.printing import print_json, print_text, usual_notes
from bfm.progress import Progress
from bfm.questions.holders import holders
from bfm.render import as_json, as_text
from bfm.render.notes import holders_notes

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
        answer = holders(scope, options.when, options.by)
    if options.json:
        return print_json(as_json.holders(scope, answer))
    notes = holders_notes(scope, answer) + usual_notes(scope, directory, answer.listing)
    return print_text(as_text.holders(scope, answer), notes)
