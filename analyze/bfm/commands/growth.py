"""Ranks the chains that keep growing, in every process of the latest run, even if all is
freed at exit. Steady growth comes first; a full cache, a sawtooth or a table is left out.
It tells the time left until the cgroup's limit, or the machine's memory, is reached."""

import argparse

from bfm.commands import options as shared
from bfm.commands.printing import print_json, print_text, whole_run_notes
from bfm.progress import Progress
from bfm.questions.growth import growth
from bfm.render import as_json
from bfm.render import growth as growth_text

EXAMPLES = """
bfm growth bfm-traces
bfm growth bfm-traces --limit 64GiB     # how long until it holds that much
bfm growth bfm-traces --from 10m --group-by function
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(leads_with_all=True)
    shared.add_question(parser, covers="all of the latest run")
    parser.add_argument(
        "--limit", metavar="SIZE", type=shared.size, help="show the time left until this total"
    )


def run(options: argparse.Namespace) -> int:
    latest = shared.open_run(options)
    with Progress("fitting trends"):
        answer = growth(latest, options.limit)
    shared.warn_of_faults(latest, answer.scope)
    if options.json:
        return print_json(as_json.growth(answer))
    notes = growth_text.growth_notes(answer) + whole_run_notes(latest, answer.scope, answer.listing)
    return print_text(growth_text.growth(answer), notes)
