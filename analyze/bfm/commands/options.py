"""The options that commands share, and what they select."""

import argparse
from pathlib import Path

from bfm.errors import UsageError
from bfm.model.snapshot import Memory
from bfm.questions.processes import Directory, list_processes, open_trace, trace_files
from bfm.questions.run_scope import RunScope
from bfm.questions.scope import GROUPINGS, Scope, Selection
from bfm.questions.suppressions import Suppression
from bfm.questions.suppressions.files import read_suppressions
from bfm.render.notes import older_run_warning
from bfm.terminal import warn
from bfm.units import parse_size

DEFAULT_TOP = 10
WHEN_HELP = "peak, end, seconds, a time such as 1h30m, or a mark"

_MOST_WARNINGS = 5


def size(text: str) -> int:
    """An argument's type."""
    try:
        return parse_size(text)
    except UsageError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def count(text: str) -> int:
    """An argument's type."""
    if not (text.isascii() and text.isdecimal() and len(text) < 19):
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number of 0 or more")
    return int(text)


def add_trace(
    parser: argparse.ArgumentParser, metavar: str = "PATH", covers: str = "the largest"
) -> None:
    """PATH, --pid, --rank and --memory."""
    add = parser.add_argument
    add("path", metavar=metavar, type=Path, help="a trace, or a directory of them")
    add("--pid", type=count, help=f"which process of a directory (default: {covers})")
    add("--rank", type=count, help="which rank of an MPI job")
    kinds = [memory.label for memory in Memory]
    purpose = "malloc, mmap, pools, thread stacks, or all that is resident (default: %s)"
    default = "all; for JSON, heap" if parser.get_default("leads_with_all") else "heap"
    add("--memory", choices=kinds, help=purpose % default)


def add_selection(parser: argparse.ArgumentParser, group_by: str | None = "chain") -> None:
    """--group-by, --imports, --focus, --ignore, --from and --to."""
    add = parser.add_argument
    add("--group-by", choices=GROUPINGS, default=group_by, help="what a row stands for")
    add("--imports", action="store_true", help="list what Python's imports hold, not as one row")
    for flag, verb in (("--focus", "keep only"), ("--ignore", "leave out")):
        purpose = f"{verb} chains through a matching function, file or module; may be repeated"
        add(flag, metavar="PATTERN", action="append", default=[], help=purpose)
    add("--from", dest="start", metavar="WHEN", help=f"start of the time window: {WHEN_HELP}")
    add("--to", dest="end", metavar="WHEN", help="end of the time window")


def add_top(parser: argparse.ArgumentParser, default: int = DEFAULT_TOP) -> None:
    purpose = f"show N rows; 0 shows all (default: {default})"
    parser.add_argument("--top", metavar="N", type=count, default=default, help=purpose)


def add_question(
    parser: argparse.ArgumentParser, metavar: str = "PATH", covers: str = "the largest"
) -> None:
    """All of the above, and --json."""
    add_trace(parser, metavar, covers)
    add_selection(parser)
    add_top(parser)
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")


def add_suppressions(parser: argparse.ArgumentParser) -> None:
    purpose = "leave out the leaks that match a file of LeakSanitizer's or Valgrind's; repeatable"
    parser.add_argument(
        "--suppressions", metavar="FILE", type=Path, action="append", default=[], help=purpose
    )


def selection(options: argparse.Namespace) -> Selection:
    """Options that a command does not declare take their defaults."""
    given = vars(options)
    # Scripts rely on the heap as the default.
    default = "all" if given.get("leads_with_all") and not given.get("json") else "heap"
    return Selection(
        memory=Memory[(given.get("memory") or default).upper()],
        group_by=given.get("group_by") or "chain",
        fold_recursion=not given.get("json"),
        fold_imports=not given.get("imports"),
        focus=tuple(given.get("focus", ())),
        ignore=tuple(given.get("ignore", ())),
        start=given.get("start"),
        end=given.get("end"),
        top=given.get("top", 0),
    )


def open_directory(
    options: argparse.Namespace, path: Path | None = None
) -> tuple[Scope, Directory]:
    """The chosen trace, and all at its path. Says on standard error what is amiss with them.

    --pid belongs to PATH alone: another `path` is another run.
    """
    chosen = selection(options)
    pid = None if path else options.pid
    trace, directory = open_trace(path or options.path, pid, options.rank, chosen.memory)
    scope = Scope(trace, chosen)
    older = older_run_warning(scope, directory) if pid is None and options.rank is None else []
    warn_of_skipped(directory.warnings)
    for warning in trace.warnings + older:
        warn(warning)
    for pattern in scope.unmatched_patterns:
        warn(f"no function, file or module in {trace.path} matches '{pattern}'")
    return scope, directory


def open_run(options: argparse.Namespace, path: Path | None = None) -> RunScope:
    """Every process of the latest run at the path. --pid belongs to PATH alone."""
    chosen, pid = selection(options), None if path else options.pid
    path, trace = path or options.path, None
    if len(trace_files(path)) > 1:
        directory = list_processes(path, chosen.memory)
    else:
        trace, directory = open_trace(path, pid, options.rank, chosen.memory)
    return RunScope(directory, chosen, pid, options.rank, trace)


def warn_of_faults(run: RunScope, scope: Scope) -> None:
    """After `run.map`, for an answer that is most about `scope`."""
    warn_of_skipped([f"skipped: {reason}" for reason in run.unread])
    for warning in scope.trace.warnings:
        warn(warning)
    warn_of_unmatched(run)


def warn_of_unmatched(run: RunScope) -> None:
    for pattern in run.unmatched_patterns:
        warn(f"no function, file or module in {run.directory.path} matches '{pattern}'")


def warn_of_skipped(warnings: list[str]) -> None:
    for warning in warnings[:_MOST_WARNINGS]:
        warn(warning)
    if len(warnings) > _MOST_WARNINGS:
        warn(f"skipped {len(warnings)} files in all")


def open_scope(options: argparse.Namespace, path: Path | None = None) -> Scope:
    return open_directory(options, path)[0]


def suppressions(options: argparse.Namespace) -> list[Suppression]:
    return [entry for path in options.suppressions for entry in read_suppressions(path)]
