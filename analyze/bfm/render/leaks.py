"""The answer of `bfm leaks` as text, with its notes."""

from collections.abc import Collection, Sequence

from bfm.model.run import BadFree, Run
from bfm.model.snapshot import Memory
from bfm.questions.doubts import why_unscanned
from bfm.questions.leaks import Leaks
from bfm.questions.run_leaks import ProcessLeaks, RunLeaks
from bfm.render.as_text import answer_lines, memory_words
from bfm.render.labels import chain_labels, site_label
from bfm.render.notes import at_most, undecided_note
from bfm.render.rows import BLOCKS, PROCESS, error, estimate, figure, process_label
from bfm.render.table import paragraph
from bfm.units import counted, format_seconds, format_share, format_size


def leaks(answer: RunLeaks) -> list[str]:
    columns = [
        ("kind", lambda row: row.kind or ""),
        figure("bytes", "bytes"),
        error(),
        BLOCKS,
        figure("hanging", "hanging_bytes", lambda size: format_size(size) if size >= 1 else ""),
        PROCESS,
    ]
    lead = _totals(answer) + _leader(answer.leaks)
    lines = answer_lines(lead, answer.scope, answer.leaks.listing, columns)
    return lines + _bad_frees(answer.leaks.bad_frees)


def _totals(answer: RunLeaks) -> str:
    found, parts = answer.leaks, answer.processes.values()
    totals = {kind: estimate(listing.totals) for kind, listing in found.by_kind.items()}
    size = estimate(found.leaked.totals) if found.leaked.totals["bytes"] else "Nothing"
    if not found.leaked.totals["bytes"] and any(part.doubts or part.warnings for part in parts):
        size = "Nothing recorded as"
    trace = answer.scope.trace
    at_exit = trace.run.ending == "exit" and found.time == trace.seconds
    when = "at exit" if at_exit else f"at {format_seconds(found.time)}"
    if len(parts) > 1:
        counting = [part for part in parts if part.scan or not found.scan]
        when = f"in {counted(len(counting), 'scanned process' if found.scan else 'process')}"
    if not found.scan:
        return f"{size}{memory_words(answer.scope.memory)} unfreed {when}"
    text = f"{size} lost {when}, {totals['reachable']} still reachable"
    if "unfreed" in totals:
        others = sum(bool(part.bytes.get("unfreed")) for part in parts)
        text += f", and {totals['unfreed']} unfreed in {counted(others, 'unscanned process')}"
    return text


def _leader(answer: Leaks) -> str:
    first = answer.leader
    if not first:
        return ""
    size = first.figures.get("caused_bytes", first.figures["bytes"])
    part = format_share(size, answer.leaked.totals["bytes"])
    where = f" in {process_label(first)}" if first.process else ""
    return f"; {part}{' of the loss' if answer.scan else ''} from {site_label(first.chain)}{where}"


def _bad_frees(bad_frees: list[BadFree]) -> list[str]:
    lines = []
    for bad in bad_frees:
        what = f"{bad.kind.capitalize()} free of {bad.address:#x} at {format_seconds(bad.time)}"
        what += "" if bad.pid is None else f" of pid {bad.pid}"
        lines += paragraph(f"{what} in {chain_labels([bad.chain], 4)[0]}", "red", hanging=2)
        if bad.allocation:
            origin = chain_labels([bad.allocation], 4)[0]
            lines += paragraph(f"  {format_size(bad.size or 0)} allocated by {origin}", hanging=2)
    return ["", *lines] if lines else []


def leaks_notes(answer: RunLeaks) -> list[str]:
    scope, found, parts = answer.scope, answer.leaks, answer.processes.values()
    notes = []
    if any(row.figures.get("hanging_bytes", 0) >= 1 for row in found.leaked):
        notes.append("Hanging: the lost bytes of other rows that this chain's blocks lead to.")
    if found.suppressed_bytes:
        notes.append(f"Suppressions left out {format_size(found.suppressed_bytes)}.")
    notes += unused_notes(found.unused_suppressions)
    if scope.selection.start:
        notes.append("Only what each chain gained in the window is counted.")
    notes += undecided_note(found.undecided)
    notes += at_most([f"Incomplete: {doubt}." for part in parts for doubt in part.doubts])
    if scope.memory == Memory.HEAP:
        notes += _scan_notes(parts) + _no_scan_notes(parts)
        notes += sampling_notes([part.run for part in parts], _was_asked(parts))
    return notes


def _scan_notes(parts: Collection[ProcessLeaks]) -> list[str]:
    scans = [part.scan for part in parts if part.scan]
    notes = at_most([old_scan_note(scan.time) for scan in scans if not scan.at_exit])
    if any(scan.unasked and scan.threads_unknown for scan in scans):
        notes.append(
            "The scan stopped no thread, so it leaves out small losses: --leaks shows all."
        )
    if unknown := sum(scan.threads_unknown for scan in scans if not scan.unasked):
        threads = counted(unknown, "thread")
        notes.append(f"The scan could not stop {threads}: a block that only it holds looks lost.")
    blocks, size = sum(s.found_blocks for s in scans), sum(s.found_bytes for s in scans)
    if blocks and any(part.run.mode != "exact" or part.doubts for part in parts):
        notes.append(
            f"The scan found {counted(blocks, 'lost block')}, of {format_size(size)} in all."
        )
    if len(parts) > 1 and any(p.run.inherited_bytes and p.bytes.get("lost") for p in parts):
        notes.append("A block that was lost before a fork counts in the parent and in the child.")
    return notes


def _no_scan_notes(parts: Collection[ProcessLeaks]) -> list[str]:
    """Whoever gave --leaks needs the reason why it did not work, and not the advice to give it."""
    notes, was_asked = [], _was_asked(parts)
    for run in (part.run for part in parts if part.bytes.get("unfreed")):
        if run.ending == "running":
            notes.append(f"Unfreed is not always lost: `bfm scan {run.pid}` tells which is.")
        elif why := why_unscanned(run, was_asked):
            notes.append(f"Unfreed is not always lost, but {why}.")
        else:
            notes.append("Unfreed is not always lost: `bfm run --leaks` tells which is.")
    return at_most(notes)


def _was_asked(parts: Collection[ProcessLeaks]) -> bool:
    """Whether the run had --leaks. Older traces show that only by their scans."""
    return any(
        p.run.scan_asked or (p.scan and p.scan.at_exit and not p.scan.unasked) for p in parts
    )


def unused_notes(names: Sequence[str]) -> list[str]:
    return at_most([f"Unused suppression: {name}" for name in names], 20)


def old_scan_note(time: float) -> str:
    return f"What was lost after the scan at {format_seconds(time)} is not counted."


def sampling_notes(runs: Sequence[Run], was_asked: bool) -> list[str]:
    for run in runs:
        if run.mode != "exact":
            how = "record with --mode exact" if was_asked else "use `bfm run --mode exact --leaks`"
            return [f"In {run.mode} mode a small leak can be missed: to see every block, {how}."]
    return []
