"""Ranks the chains that keep growing, even if all is freed at exit. Steady growth
comes first; a cache that has levelled off, a sawtooth or a table is left out."""

import argparse

from bfm.commands import options as shared
from bfm.commands.printing import print_json, print_text, usual_notes
from bfm.progress import Progress
from bfm.questions.growth import growth
from bfm.render import as_json, as_text

EXAMPLES = """
bfm growth bfm-traces
bfm growth bfm-traces --limit 64GiB     # how long until it holds that much
bfm growth bfm-traces --from 10m --group-by function
"""


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_question(parser)
    parser.add_argument(
        "--limit", metavar="SIZE", type=shared.size, help="show the time left until this total"
    )


def run(options: argparse.Namespace) -> int:
    scope, directory = shared.open_directory(options)
    with Progress("fitting trends"):
        answer = growth(scope, options.limit)
    if options.json:
        return print_json(as_json.growth(scope, answer))
    return print_text(as_text.growth(scope, answer), usual_notes(scope, directory, answer.listing))
