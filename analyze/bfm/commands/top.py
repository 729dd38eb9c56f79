"""A live table of a running program: who holds memory, and the trend of the last minute.
Of several running processes it shows the one that grows fastest or is largest, and lists all.

Keys: s sorts by size or by growth, g changes the grouping, space pauses, q quits. When the program
ends, its last table stays on the terminal. In a pipe, or with --once, one table is printed.
"""

import argparse
import shutil
import sys
import time

from bfm.commands import EXIT_DONE
from bfm.commands.options import add_selection, add_trace, count, selection
from bfm.errors import TraceError
from bfm.live.board import HEADING_LINES, board, worker_lines
from bfm.live.follower import Follower, idle_seconds, is_running
from bfm.live.screen import Screen
from bfm.progress import Progress
from bfm.questions.processes import Process
from bfm.questions.scope import GROUPINGS
from bfm.render.notes import older_run_warning
from bfm.terminal import is_terminal, paint, printable, screen_width, warn
from bfm.timelines.trends import Trends, trends
from bfm.timelines.workers import Workers
from bfm.units import parse_duration

EXAMPLES = """
bfm run -- ./server &
bfm top bfm-traces
bfm top bfm-traces --sort growth --group-by function
"""

_KEYS = "q quit  s sort ({sort})  g group ({group_by})  space {pause}"


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    parser.set_defaults(leads_with_all=True)
    add_trace(parser, covers="the fastest growing")
    add_selection(parser)
    purpose = "show N rows; 0 shows all (default: a screenful)"
    add("--top", dest="rows", metavar="N", type=count, help=purpose)
    add("--sort", choices=("size", "growth"), default="size", help="the order (default: size)")
    add("--every", metavar="TIME", type=_period, default=1.0, help="refresh period (default: 1s)")
    add("--once", action="store_true", help="print one table and exit")


def run(options: argparse.Namespace) -> int:
    follower = Follower(options.path, selection(options))
    follower.check()
    if options.once or not is_terminal(sys.stdout):
        process: Process | None
        process, others = follower.choose(options.pid, options.rank)
    else:
        Progress.enabled = False
        with Screen() as screen:
            process, others = _watch(screen, follower, options), []
    if process:
        below = worker_lines(others, screen_width())
        answer = _ask(follower, process, options, len(below))
        warnings = answer.scope.trace.warnings
        if options.pid is None and options.rank is None and not is_running(process):
            warnings += older_run_warning(answer.scope, follower.directory())
        for warning in warnings:
            warn(warning)
        print("\n".join(board(answer, screen_width()) + below))
    return EXIT_DONE


def _watch(screen: Screen, follower: Follower, options: argparse.Namespace) -> Process | None:
    """Until the user quits, or nothing is left running: then returns the process last watched."""
    watched, answer, paused, key = None, None, False, ""
    others: list[Workers] = []
    while key != "q":
        started = time.monotonic()
        try:
            if not paused or key in ("s", "g"):
                process, others = follower.choose(options.pid, options.rank, watched)
                if not is_running(process):
                    return process
                taken = len(worker_lines(others, None))
                watched, answer = process.path, _ask(follower, process, options, taken)
            _show(screen, answer, others, options, paused)
        except TraceError as error:
            screen.show([printable(str(error)), "Waiting for a trace; q quits."])
        # A trace that is slow to read must not cost the program a whole core.
        key = screen.key(max(options.every, 2 * (time.monotonic() - started)))
        paused ^= key == " "
        _apply(key, options)
    return None


def _ask(follower: Follower, process: Process, options: argparse.Namespace, taken: int) -> Trends:
    """`taken` lines of the screen are for other things."""
    scope = follower.scope(process, group_by=options.group_by)
    screenful = max(shutil.get_terminal_size().lines - HEADING_LINES - taken - 1, 1)
    rows = screenful if options.rows is None else options.rows
    return trends(scope, rows, options.sort == "growth", idle_seconds(process))


def _show(
    screen: Screen,
    answer: Trends | None,
    others: list[Workers],
    options: argparse.Namespace,
    paused: bool,
) -> None:
    width, height = shutil.get_terminal_size()
    lines = board(answer, width) + worker_lines(others, width) if answer else []
    lines = lines[: max(height - 1, HEADING_LINES)]
    keys = _KEYS.format(**vars(options), pause="resume (paused)" if paused else "pause")
    screen.show([*lines, *[""] * (height - 1 - len(lines)), paint(keys[:width], "dim")][:height])


def _apply(key: str, options: argparse.Namespace) -> None:
    if key == "s":
        options.sort = "growth" if options.sort == "size" else "size"
    elif key == "g":
        options.group_by = GROUPINGS[(GROUPINGS.index(options.group_by) + 1) % len(GROUPINGS)]


def _period(text: str) -> float:
    seconds = parse_duration(text)
    if seconds is None or not 0.05 <= seconds <= 86400:
        raise argparse.ArgumentTypeError(f"'{text}' is not a time from 50ms to a day")
    return seconds
