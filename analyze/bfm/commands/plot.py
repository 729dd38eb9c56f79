"""Draws memory over time per call chain: the stacked timeline with its peak, a small timeline
for each leading chain, the parts of the RSS, and the run's other processes or MPI ranks.

The name of the output chooses a picture (.png, .svg, .pdf) or an interactive report (.html).
Without --group-by, chains are merged by function where the leading ones hold too little."""

import argparse
from pathlib import Path

from bfm.commands import EXIT_DONE
from bfm.commands.options import add_selection, add_trace, count, open_run, warn_of_faults
from bfm.commands.output import check_output, write_output
from bfm.errors import UsageError
from bfm.progress import Progress
from bfm.render.notes import choice_note
from bfm.report.content import content
from bfm.report.page import page
from bfm.terminal import printable, warn
from bfm.timelines.overview import DEFAULT_BANDS, Overview, overview

EXAMPLES = """
bfm-plot bfm-traces
bfm-plot bfm-traces -o report.html
bfm-plot bfm-traces -o parser.svg --focus parse_file --from loaded --to 10m
bfm-plot job --rank 3 --memory mapped -o rank3.pdf
"""

_SUFFIXES = (".png", ".svg", ".pdf", ".html")
_MOST_BANDS = 40


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    parser.set_defaults(leads_with_all=True)
    add_trace(parser, covers="that of the first finding")
    purpose = f"{', '.join(_SUFFIXES)} (default: the trace's name with .png, here)"
    add("-o", "--output", metavar="FILE", type=Path, help=purpose)
    add_selection(parser, group_by=None)
    purpose = f"give N chains a colour, at most {_MOST_BANDS} (default: about {DEFAULT_BANDS})"
    add("--top", dest="bands", metavar="N", type=count, help=purpose)


def run(options: argparse.Namespace) -> int:
    if options.output:
        check_output(options.output)
        if options.output.suffix.lower() not in _SUFFIXES:
            raise UsageError(
                f"cannot draw {options.output}: end its name in {', '.join(_SUFFIXES)}"
            )
    latest = open_run(options)
    bands = None if options.bands is None else min(options.bands or _MOST_BANDS, _MOST_BANDS)
    shown = overview(latest, bands, options.group_by)
    scope = shown.summary.scope
    warn_of_faults(latest, scope)
    name = "job" if shown.job else scope.trace.path.name.removesuffix(".bfm")
    output = options.output or Path(f"{name}.png")
    with Progress("drawing"):
        drawn = _draw(shown, output.suffix.lower())
    write_output(output, drawn)
    for note in () if latest.is_narrowed or shown.job else choice_note(scope, latest.directory):
        warn(note)
    print(f"Wrote {printable(str(output))}")
    return EXIT_DONE


def _draw(shown: Overview, suffix: str) -> bytes:
    if suffix == ".html":
        return page(content(shown))
    from bfm.plot.picture import picture  # matplotlib is slow to import

    return picture(shown, suffix.removeprefix("."))
