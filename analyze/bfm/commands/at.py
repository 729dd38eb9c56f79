"""Shows who held the memory at any instant."""

import argparse

from bfm.commands import options as shared
from bfm.commands import peak

EXAMPLES = """
bfm at bfm-traces 1h30m
bfm at bfm-traces end --group-by module
bfm at bfm-traces loaded        # the last mark of that name
bfm at bfm-traces 'loaded#1'    # the first
"""

run = peak.run


def configure(parser: argparse.ArgumentParser) -> None:
    peak.configure(parser)
    parser.add_argument("when", metavar="WHEN", help=shared.WHEN_HELP)
