"""What a reader must know to trust an answer. Each note names its remedy."""

import posixpath
import shlex

from bfm.questions.listing import Listing
from bfm.questions.processes import Directory
from bfm.questions.scope import Scope
from bfm.render.rows import modules_without_symbols
from bfm.render.table import paragraph
from bfm.units import counted, format_seconds, format_size


def notes(scope: Scope, listing: Listing | None = None) -> list[str]:
    """As raw text."""
    trace, run = scope.trace, scope.trace.run
    found = []
    if not scope.is_whole_run:
        found.append(f"Window: {format_seconds(scope.start)} to {format_seconds(scope.end)}.")
    if scope.is_filtered:
        found.append("Totals count only the chains that --focus and --ignore keep.")
    if run.mode == "opener":
        found.append("Opener mode counts whole page records, each charged to its first block.")
    if paused := sum(end - start for start, end in trace.pauses):
        found.append(f"Tracing was paused for {format_seconds(paused)}: its blocks are missing.")
    if run.inherited_bytes:
        inherited = format_size(run.inherited_bytes)
        found.append(f"It began with {inherited} inherited from pid {run.parent_pid}.")
    if run.folded_below_bytes or run.marks_dropped:
        found.append("The size budget forced out small chains or marks: raise --max-trace.")
    if listing and (modules := modules_without_symbols(listing)):
        names = ", ".join(map(posixpath.basename, modules))
        found.append(
            f"No symbols for {names}: install the debug package, then run "
            f"`bfm symbolize {shlex.quote(str(trace.path))}` (or add --debug-dir DIR)."
        )
    return found


def choice_note(scope: Scope, directory: Directory) -> list[str]:
    if len(directory.processes) < 2:
        return []
    run = scope.trace.run
    return [
        f"This is {run.program} (pid {run.pid}), of {counted(len(directory.processes), 'process')}"
        f" in {directory.path}; --pid picks another."
    ]


def note_lines(texts: list[str]) -> list[str]:
    lines = [line for text in texts for line in paragraph(text, "dim")]
    return ["", *lines] if lines else []
