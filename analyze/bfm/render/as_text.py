"""Answers as lines for a terminal: the answer first, then its table."""

import shlex
from functools import partial

from bfm.model.snapshot import Memory
from bfm.questions.churn import Churn
from bfm.questions.diff import Difference, Side
from bfm.questions.held import Held
from bfm.questions.listing import Listing, Row
from bfm.questions.resident import FREE_BETWEEN_BLOCKS, FREE_KEPT, PART_NAMES, Resident
from bfm.questions.scope import Scope
from bfm.render.labels import holder_label
from bfm.render.rows import BLOCKS, Column, allocations, chain_table, error, estimate, figure, share
from bfm.render.table import paragraph, table
from bfm.units import (
    format_count,
    format_seconds,
    format_share,
    format_size,
    parse_duration,
)

signed_size = partial(format_size, signed=True)


_MEMORY_WORDS = {
    Memory.HEAP: "",
    Memory.MAPPED: " mapped",
    Memory.POOL: " in pools",
    Memory.STACK: " of thread stacks",
    Memory.ALL: " resident",
}
HELD_SINCE = figure("held since", "held_since_seconds", format_seconds)
CHANGE_COLUMNS = [
    figure("change", "bytes", signed_size),
    error(),
    figure("before", "before_bytes"),
    figure("after", "after_bytes"),
]


def memory_words(memory: Memory) -> str:
    """Follows a size."""
    return _MEMORY_WORDS[memory]


def held_by(leader: Row | None, listing: Listing, by_caller: bool, measure: str = "bytes") -> str:
    if leader is None or leader.chain.is_remainder:
        return ""
    part = format_share(leader.figures[measure], listing.totals[measure])
    of_what = "" if measure == "bytes" else f" of the {measure}"
    return f"; {part}{of_what} held by {holder_label(leader.chain, by_caller)}"


def held(scope: Scope, answer: Held) -> list[str]:
    listing, time = answer.listing, format_seconds(answer.snapshot.time)
    size = estimate(listing.totals) + memory_words(scope.memory)
    if answer.when == "peak":
        lead = f"{size} at the peak, at {time}" if scope.is_filtered else f"Peak {size} at {time}"
    else:
        lead = f"{size} at {time}"
        if parse_duration(answer.when) is None:
            lead = f"{size} at {answer.when} ({time})"
    columns = [figure("held", "bytes"), error(), share(listing, answer.measure), BLOCKS, HELD_SINCE]
    lines = answer_lines(
        lead + held_by(answer.leader, listing, answer.by_caller, answer.measure),
        scope,
        listing,
        columns,
    )
    if answer.resident and not scope.is_filtered:
        lines += ["", *_resident(answer.resident, answer.when == "peak")]
    return lines


def _resident(resident: Resident, at_peak: bool) -> list[str]:
    when = "while the peak was held" if at_peak else "at that time"
    rows = _measured_parts(resident) if resident.parts else _parts_as_asked_for(resident)
    return table([format_size(resident.rss), f"RSS {when}, made of"], rows)


def _measured_parts(resident: Resident) -> list[list[str]]:
    """The RSS and its parts are read a moment apart, so they need not agree."""
    rows = [[format_size(size), PART_NAMES[part]] for part, size in resident.parts.items() if size]
    rest = resident.rss - sum(resident.parts.values())
    return rows + [[signed_size(rest), "not explained"]] * (abs(rest) > resident.rss / 50)


def _parts_as_asked_for(resident: Resident) -> list[list[str]]:
    parts = {
        "live heap": resident.live_heap,
        FREE_BETWEEN_BLOCKS: resident.free_in_records,
        FREE_KEPT: resident.free_in_trees,
        "the program's own mappings": resident.mapped,
        "the rest: code, stacks and static data": resident.rest,
    }
    rows = [[format_size(size), name] for name, size in parts.items()]
    if resident.not_resident:
        rows[-1] = [format_size(-resident.not_resident), "the rest, less what is not resident"]
    return rows


def churn(scope: Scope, answer: Churn) -> list[str]:
    listing, totals = answer.listing, answer.listing.totals
    lead = (
        f"{allocations(totals)} of "
        f"{format_size(totals['bytes'])}{memory_words(scope.memory)} in all, "
        f"{format_share(totals['short_lived'], totals['allocations'])} short-lived"
    )
    columns = [
        figure("allocations", "allocations", format_count),
        error("bytes" if answer.measure == "bytes" else "allocations"),
        share(listing, answer.measure),
        figure("allocated", "bytes"),
        ("short-lived", lambda r: format_share(r.figures["short_lived"], r.figures["allocations"])),
    ]
    return answer_lines(lead, scope, listing, columns)


def diff(answer: Difference) -> list[str]:
    totals = answer.listing.totals
    two_runs = answer.before.scope.trace.path != answer.after.scope.trace.path

    def side(of: Side, total: str) -> str:
        origin = f" of {shlex.quote(of.scope.trace.path.name)}" if two_runs else ""
        when = of.when if parse_duration(of.when) is None else format_seconds(of.snapshot.time)
        return f"{format_size(totals[total])} at {when}{origin}"

    change = signed_size(totals["bytes"]) if totals["bytes"] else "No change"
    if totals["bytes_error"] and totals["bytes"]:
        is_chance = abs(totals["bytes"]) < 2 * totals["bytes_error"]
        change += f" ±{format_size(totals['bytes_error'])}{', within the error' * is_chance}"
    lead = (
        f"{change}: from {side(answer.before, 'before_bytes')} "
        f"to {side(answer.after, 'after_bytes')}"
    )
    return answer_lines(lead, answer.after.scope, answer.listing, CHANGE_COLUMNS)


def _noun(scope: Scope) -> str:
    return scope.selection.group_by


def answer_lines(lead: str, scope: Scope, listing: Listing, columns: list[Column]) -> list[str]:
    rows = chain_table(listing, columns, _noun(scope))
    return [*paragraph(lead, "bold"), *([""] if rows else []), *rows]
