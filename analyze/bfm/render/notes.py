"""What a reader must know to trust an answer. Each note names its remedy."""

import posixpath
import shlex

from bfm.model import python
from bfm.model.frames import Kind
from bfm.model.snapshot import Memory
from bfm.questions.diff import Difference
from bfm.questions.doubts import unseen
from bfm.questions.held import Held
from bfm.questions.listing import Listing, modules_without_symbols
from bfm.questions.processes import Directory
from bfm.questions.run_scope import RunScope
from bfm.questions.runs import runs
from bfm.questions.scope import Scope
from bfm.questions.undecided import Undecided
from bfm.render.table import paragraph
from bfm.units import counted, format_seconds, format_size

_BETWEEN_SNAPSHOTS = "Between the peak, marks and the end, chains are recorded to about 5%."
_FEW_SAMPLES = 25  # a standard error of 20%


def notes(scope: Scope, listing: Listing | None = None) -> list[str]:
    """As raw text."""
    trace, run = scope.trace, scope.trace.run
    found = []
    if not scope.is_whole_run:
        found.append(f"Window: {format_seconds(scope.start)} to {format_seconds(scope.end)}.")
    if scope.is_filtered:
        found.append("Totals count only the chains that --focus and --ignore keep.")
    if run.mode == "opener":
        found.append("Opener mode charges whole pages of small blocks to the first block in them.")
    if run.mode == "page" and trace.peak_total(Memory.HEAP)[1] < _FEW_SAMPLES * run.interval:
        found.append("The heap is too small to sample well: record it with --mode exact.")
    if paused := sum(end - start for start, end in trace.pauses):
        found.append(f"Tracing was paused for {format_seconds(paused)}: its blocks are missing.")
    found += [f"Incomplete: {doubt.reason}." for doubt in unseen(scope)]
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
    return found + _python_note(scope) + _jit_note(scope) + _missing_files_note(scope, listing)


def _python_note(scope: Scope) -> list[str]:
    symbols = scope.trace.tree.symbols
    if symbols.is_python.any() or not symbols.where(symbols.function, python.runs_code).any():
        return []
    return [
        "Python's own functions and small objects are not seen here. BFM records them for CPython "
        "3.9 to 3.15, unless it is a free-threaded or a beta build, or --no-python is given."
    ]


def _jit_note(scope: Scope) -> list[str]:
    symbols = scope.trace.tree.symbols
    runtime = symbols.jit_runtime
    if not runtime or (symbols.kind == Kind.JIT).any():
        return []
    text = f"The functions that {runtime} ran have no names: record it with `bfm run --jit`."
    if runtime == "Java" and not scope.trace.complete:
        text += f" They then come at its exit, or on `jcmd {scope.trace.run.pid} Compiler.perfmap`."
    return [text]


def _missing_files_note(scope: Scope, listing: Listing | None) -> list[str]:
    missing = scope.trace.tree.symbols.missing_files
    if missing and listing:
        shown = {frame.module for row in listing for frame in row.chain.frames}
        missing = {module: files for module, files in missing.items() if module in shown}
    if not missing:
        return []
    first, *others = (file for files in missing.values() for file in files)
    more = f" and {counted(len(others), 'other file')}" if others else ""
    packed = ", or the .dwp file," if first.endswith(".dwo") else ""
    return [
        f"Inlined frames or lines are missing in {', '.join(map(posixpath.basename, missing))}: "
        f"{first}{more} could not be found or read. Put a sound copy{packed} into a directory, "
        f"then run `bfm symbolize {shlex.quote(str(scope.trace.path))} --debug-dir DIR`."
    ]


def choice_note(scope: Scope, directory: Directory) -> list[str]:
    if len(directory.processes) < 2:
        return []
    run = scope.trace.run
    return [
        f"This is {run.program} (pid {run.pid}), of {counted(len(directory.processes), 'process')}"
        f" in {directory.path}; --pid picks another."
    ]


def older_run_warning(scope: Scope, directory: Directory) -> list[str]:
    """Who runs a program again expects to see the new run, but the largest trace is taken."""
    found = runs(directory.processes)
    if any(process.path == scope.trace.path for process in found[-1]):
        return []
    latest = max(found[-1], key=lambda process: process.peak_bytes)
    age = format_seconds(latest.started - scope.trace.run.started)
    return [
        f"{directory.path} holds {len(found)} runs, and this is not the latest: "
        f"{scope.trace.path.name} is the largest, but {age} older. For the latest, name "
        f"{shlex.quote(str(latest.path))}"
    ]


def held_notes(scope: Scope, answer: Held) -> list[str]:
    notes = []
    if answer.higher:
        time, size = format_seconds(answer.higher[0]), format_size(answer.higher[1])
        notes.append(f"These chains were higher at {time}, with {size}: ask `bfm at` about it.")
    notes += undecided_note(answer.undecided)
    if not answer.snapshot.recorded and answer.snapshot.total:
        notes.append(_BETWEEN_SNAPSHOTS)
    shown = sum(row.figures[answer.measure] for row in answer.listing)
    if scope.selection.group_by == "chain" and shown < answer.listing.totals[answer.measure] / 2:
        notes.append("The memory is spread over many chains: try --group-by function.")
    return notes


def undecided_note(undecided: Undecided) -> list[str]:
    sides = [
        f"{format_size(size)} too {side}"
        for side, size in (("low", undecided.missing), ("high", undecided.excess))
        if size >= 1
    ]
    text = (
        f"This may be up to {' or '.join(sides)}: a pattern cannot see the callers of chains that "
        "are too small for a timeline. At the peak, a mark or the end it sees all."
    )
    return [text] if sides else []


def run_notes(run: RunScope) -> list[str]:
    """For an answer that covers every process of the latest run."""
    count, found = len(run.processes), []
    unfinished = [p for p in run.processes if p.ending in ("running", "signal")]
    if count > 1:
        found += at_most([f"{p.program} (pid {p.pid}) {p.ending_text}." for p in unfinished])
        found.append(f"This covers {counted(count, 'process')}; --pid picks one.")
    if run.earlier_runs:
        earlier = counted(run.earlier_runs, "earlier run")
        found.append(f"This is the latest run in {run.directory.path}, and leaves out {earlier}.")
    return found


def at_most(texts: list[str], most: int = 5) -> list[str]:
    """A run can have thousands of processes, each with something to say."""
    texts = list(dict.fromkeys(texts))
    return (
        texts if len(texts) <= most else [*texts[:most], f"And {len(texts) - most} more like it."]
    )


def diff_notes(answer: Difference) -> list[str]:
    modes = {side.scope.trace.run.mode for side in (answer.before, answer.after)}
    if "opener" in modes and len(modes) > 1:
        return ["Only one run counts whole pages and not blocks: record both in the same mode."]
    before, after = answer.before.undecided, answer.after.undecided
    found = undecided_note(Undecided(after.missing + before.excess, after.excess + before.missing))
    if not (answer.before.snapshot.recorded and answer.after.snapshot.recorded):
        found.append(_BETWEEN_SNAPSHOTS)
    return found


def note_lines(texts: list[str]) -> list[str]:
    lines = [line for text in texts for line in paragraph(text, "dim")]
    return ["", *lines] if lines else []
