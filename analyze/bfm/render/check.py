"""The verdicts of `bfm check` as text, with their notes."""

from collections.abc import Callable
from functools import partial

from bfm.model.snapshot import Memory
from bfm.questions.check import Check, Verdict
from bfm.questions.listing import Listing
from bfm.questions.scope import Selection
from bfm.render.as_text import CHANGE_COLUMNS, signed_size
from bfm.render.leaks import old_scan_note, sampling_notes, unused_notes
from bfm.render.notes import at_most
from bfm.render.rows import PROCESS, Column, chain_table, error, estimate, figure, share
from bfm.render.table import paragraph
from bfm.units import counted, format_count, format_size


def check(answer: Check, selection: Selection) -> list[str]:
    lines = []
    for verdict in answer.verdicts:
        colour = "red" if verdict.exceeded else "yellow" if verdict.reasons else "green"
        lines += paragraph(_sentence(verdict, len(answer.processes) > 1), colour, hanging=6)
    for verdict in answer.verdicts:
        if verdict.culprits:
            columns = _columns(verdict.name, verdict.culprits)
            rows = chain_table(verdict.culprits, columns, selection.group_by)
            lines += ["", *rows] if rows else []
    return lines


def _sentence(verdict: Verdict, names_process: bool) -> str:
    measured = verdict.measured
    form: Callable[[float], str] = format_size
    if verdict.name == "allocations":
        form = format_count
    elif form(measured.value) == form(verdict.limit) and verdict.exceeded:
        form = partial(counted, noun="byte")
    value = estimate({"x": measured.value, "x_error": measured.error}, "x", form)
    value += f" ({verdict.kind})" if verdict.kind else ""
    if names_process and verdict.name == "peak":
        value += f" in {verdict.process.program} (pid {verdict.process.pid})"
    limit = f"the limit of {form(verdict.limit)}"
    limit += "" if verdict.baseline is None else f" (baseline {form(verdict.baseline)})"
    if verdict.reasons:
        return f"?     {verdict.name} {value} as recorded: the trace cannot tell if {limit} holds"
    status, side = ("FAIL", "over") if verdict.exceeded else ("ok  ", "within")
    return f"{status}  {verdict.name} {value} is {side} {limit}"


def _columns(name: str, culprits: Listing) -> list[Column]:
    if "before_bytes" in culprits.totals:
        return [figure(name, "bytes", signed_size), *CHANGE_COLUMNS[1:]]
    if name == "allocations":
        return [figure("allocations", "allocations", format_count), error("allocations")]
    return [figure(name, "bytes"), error(), share(culprits), PROCESS]


def check_notes(answer: Check, selection: Selection) -> list[str]:
    notes, parts = unused_notes(answer.unused_suppressions), answer.processes.values()
    for verdict in answer.verdicts:
        if verdict.name != "leaked" or selection.memory != Memory.HEAP:
            continue
        was_asked = any(part.run.scan_asked or part.wants_scan for part in parts)
        if verdict.exceeded and verdict.kind == "unfreed":
            remedy = "" if was_asked else ": use `bfm run --leaks`"
            which = " of both runs" if verdict.baseline is not None else ""
            notes.append(f"Without a scan{which} all that is unfreed counts{remedy}.")
        notes += at_most([old_scan_note(part.scan_time) for part in parts if part.scan_time])
        if verdict.passed and verdict.measured.ceiling > verdict.limit:
            notes += sampling_notes([part.run for part in parts], was_asked)
    return list(dict.fromkeys(notes))
