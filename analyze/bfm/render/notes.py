"""What a reader must know to trust an answer. Each note names its remedy."""

import posixpath
import shlex

from bfm.model.snapshot import Memory
from bfm.questions.check import Verdict
from bfm.questions.diff import Difference
from bfm.questions.held import Held
from bfm.questions.leaks import Leaks
from bfm.questions.listing import Listing, modules_without_symbols
from bfm.questions.processes import Directory
from bfm.questions.runs import runs
from bfm.questions.scope import Scope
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
    if not answer.snapshot.recorded and answer.snapshot.total:
        notes.append(_BETWEEN_SNAPSHOTS)
    shown = sum(row.figures[answer.measure] for row in answer.listing)
    if scope.selection.group_by == "chain" and shown < answer.listing.totals[answer.measure] / 2:
        notes.append("The memory is spread over many chains: try --group-by function.")
    return notes


def leaks_notes(scope: Scope, answer: Leaks) -> list[str]:
    notes, run, scan = [], scope.trace.run, answer.scan
    if any(row.figures.get("hanging_bytes") for row in answer.leaked):
        notes.append("Hanging: other lost blocks that only this chain's blocks point to.")
    if answer.suppressed_bytes:
        notes.append(f"Suppressions left out {format_size(answer.suppressed_bytes)}.")
    if scope.start > 0:
        notes.append("Only what each chain gained in the window is counted.")
    notes += _old_scan_note(scope)
    if scan and scan.threads_unknown:
        threads = counted(scan.threads_unknown, "thread")
        notes.append(f"The scan could not stop {threads}: a block that only it holds looks lost.")
    if scope.memory != Memory.HEAP:
        return notes
    if not scan and answer.listing.totals["bytes"]:
        how = f"bfm scan {run.pid}" if run.ending == "running" else "bfm run --leaks"
        notes.append(f"Unfreed is not always lost: `{how}` tells which is.")
    if run.mode != "exact":
        if scan and scan.found_blocks:
            blocks = counted(scan.found_blocks, "lost block")
            notes.append(f"The scan found {blocks}, of {format_size(scan.found_bytes)} in all.")
        notes.append(_small_leaks_note(scope))
    return notes


def _old_scan_note(scope: Scope) -> list[str]:
    scan = scope.trace.scan
    if scan is None or scan.at_exit or scope.memory != Memory.HEAP:
        return []
    return [f"What was lost after the scan at {format_seconds(scan.time)} is not counted."]


def _small_leaks_note(scope: Scope) -> str:
    return (
        f"In {scope.trace.run.mode} mode a small leak can be missed: to see every block, use "
        "`bfm run --mode exact --leaks`."
    )


def diff_notes(answer: Difference) -> list[str]:
    modes = {side.scope.trace.run.mode for side in (answer.before, answer.after)}
    if "opener" in modes and len(modes) > 1:
        return ["Only one run counts whole pages and not blocks: record both in the same mode."]
    if not (answer.before.snapshot.recorded and answer.after.snapshot.recorded):
        return [_BETWEEN_SNAPSHOTS]
    return []


def check_notes(scope: Scope, verdicts: list[Verdict]) -> list[str]:
    notes = []
    for verdict in verdicts:
        if verdict.name != "leaked" or scope.memory != Memory.HEAP:
            continue
        if not verdict.passed and verdict.measured.kind == "unfreed":
            notes.append("Without a scan all that is unfreed counts: use `bfm run --leaks`.")
        notes += _old_scan_note(scope)
        if verdict.passed and scope.trace.run.mode != "exact":
            notes.append(_small_leaks_note(scope))
    return list(dict.fromkeys(notes))


def note_lines(texts: list[str]) -> list[str]:
    lines = [line for text in texts for line in paragraph(text, "dim")]
    return ["", *lines] if lines else []
