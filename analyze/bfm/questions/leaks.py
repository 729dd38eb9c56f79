"""Who still held memory at the end, and whether it was lost."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from bfm.arrays import Flags, looked_up
from bfm.model.run import BadFree, Scan
from bfm.model.snapshot import Amounts, Memory, Snapshot
from bfm.questions.listing import Listing, Row, Tally
from bfm.questions.scope import Scope
from bfm.questions.suppressions import Suppression


@dataclass(frozen=True)
class Leaks:
    """A row's kind is `lost` or `reachable` after a scan, and else `unfreed`."""

    time: float
    scan: Scan | None
    listing: Listing  # the lost rows first
    by_kind: dict[str, Listing]
    leader: Row | None  # the line, or the larger group, that leaked most
    suppressed_bytes: float
    unused_suppressions: list[str]
    bad_frees: list[BadFree]

    @property
    def leaked(self) -> Listing:
        """What a budget is held against."""
        return self.by_kind["lost" if self.scan else "unfreed"]


def leaks(scope: Scope, suppressions: Sequence[Suppression] = (), by: str | None = None) -> Leaks:
    scan, held = _scan_and_state(scope)
    parts = _split(scope, held, scan) if scan else {"unfreed": held}
    suppressed, unused = _suppressed(scope, suppressions)
    hanging = 0.0
    if scan and suppressed.any():
        lost = _without(parts["lost"], scope.trace.hanging_from(scan, suppressed))
        hanging, parts["lost"] = parts["lost"].totals["bytes"] - lost.totals["bytes"], lost
    if scope.start > 0:
        parts = {kind: _newer_than(scope, part, held) for kind, part in parts.items()}
    suppressed &= scope.kept
    top = scope.selection.top
    by_kind = {
        kind: _listing(Tally(scope, part, by=by, kept=scope.kept & ~suppressed), top, kind)
        for kind, part in parts.items()
    }

    def rows() -> Iterator[Row]:
        return islice(chain.from_iterable(by_kind.values()), top or None)

    total = sum(listing.totals["bytes"] for listing in by_kind.values())
    error = np.hypot.reduce([listing.totals["bytes_error"] for listing in by_kind.values()])
    count = sum(listing.count for listing in by_kind.values())
    counted = parts["lost" if scan else "unfreed"]
    coarser = "line" if (by or scope.selection.group_by) == "chain" else by
    leaders = _listing(Tally(scope, counted, by=coarser, kept=scope.kept & ~suppressed), 1, "")
    return Leaks(
        time=held.time,
        scan=scan,
        listing=Listing(rows, {"bytes": total, "bytes_error": float(error)}, count),
        by_kind=by_kind,
        leader=next((row for row in leaders if not row.chain.is_remainder), None),
        suppressed_bytes=hanging + float(counted.columns["bytes"][suppressed[counted.chain]].sum()),
        unused_suppressions=unused,
        bad_frees=[bad for bad in scope.trace.bad_frees if scope.start <= bad.time <= scope.end],
    )


def _listing(tally: Tally, top: int, kind: str) -> Listing:
    """The root of a lost structure ranks by all that hangs from it: it is the one to fix."""
    score = tally.columns["bytes"] + tally.columns.get("hanging_bytes", 0.0)
    return tally.listing(top, kind, score)


def _scan_and_state(scope: Scope) -> tuple[Scan | None, Snapshot]:
    """A scan's verdicts hold for the blocks of its own instant."""
    scan = scope.trace.scan
    if scan is None or scope.memory != Memory.HEAP:
        return None, scope.snapshot("end")
    if not scope.is_whole_run and not scope.start <= scan.time <= scope.end:
        return None, scope.snapshot("end")
    if scan.at_exit:
        return scan, scope.trace.end(Memory.HEAP)
    for mark in scope.trace.marks:
        if mark.time == scan.time:
            return scan, scope.trace.at_mark(Memory.HEAP, mark)
    return scan, scope.trace.at(Memory.HEAP, scan.time)


def _split(scope: Scope, held: Snapshot, scan: Scan) -> dict[str, Amounts]:
    lost = scope.trace.lost(scan)
    if scope.trace.run.mode != "exact" and not lost.totals["bytes"]:
        # The scan sees every lost block, but none of them was a sample with a chain.
        lost.totals.update(bytes=scan.found_bytes, blocks=scan.found_blocks)
    columns, totals = {}, {}
    for name in held.columns.keys() & lost.columns.keys():
        power = 2 if name.endswith("_error") else 1
        gone = looked_up(held.chain, lost.chain, lost.columns[name])
        columns[name] = np.maximum(held.columns[name] ** power - gone**power, 0) ** (1 / power)
        totals[name] = max(held.totals[name] ** power - lost.totals[name] ** power, 0) ** (
            1 / power
        )
    totals["bytes"] = max(totals["bytes"], float(columns["bytes"].sum()))
    lost.totals["bytes"] = max(lost.totals["bytes"], float(lost.columns["bytes"].sum()))
    return {"lost": lost, "reachable": Amounts(held.chain, dict(sorted(columns.items())), totals)}


def _without(lost: Amounts, hanging: Amounts) -> Amounts:
    """As in LeakSanitizer, a suppressed root takes with it all that hangs from it."""
    columns, totals = dict(lost.columns), dict(lost.totals)
    for name, column in hanging.columns.items():
        gone = np.minimum(looked_up(lost.chain, hanging.chain, column), columns[name])
        columns[name] = columns[name] - gone
        totals[name] = max(totals[name] - float(gone.sum()), 0)
    return Amounts(lost.chain, columns, totals)


def _newer_than(scope: Scope, part: Amounts, held: Snapshot) -> Amounts:
    """Only what a chain holds above its lowest in the window: that much is surely newer."""
    lowest, _ = scope.series.extremes(part.chain, scope.start, held.time)
    at_start = scope.instant(scope.selection.start or "start")
    exact = looked_up(part.chain, at_start.chain, at_start.bytes)
    never_fell = lowest >= looked_up(part.chain, *scope.series.state_at(scope.start)[:2])
    whole = np.maximum(looked_up(part.chain, held.chain, held.bytes), 1)
    new_share = np.clip(1 - np.where(never_fell, exact, lowest) / whole, 0, 1)
    columns = {
        name: np.round(column * (np.sqrt(new_share) if name.endswith("_error") else new_share))
        for name, column in part.columns.items()
    }
    totals = {name: float(column.sum()) for name, column in columns.items()}
    totals["bytes_error"] = float(np.sqrt((columns["bytes_error"] ** 2).sum()))
    unlisted = part.totals["bytes"] - float(part.columns["bytes"].sum())
    totals["bytes"] += max(unlisted - at_start.remainder, 0)
    return Amounts(part.chain, columns, totals)


def _suppressed(scope: Scope, suppressions: Sequence[Suppression]) -> tuple[Flags, list[str]]:
    """For each chain whether a suppression matches it, and the patterns that match no frame."""
    tree = scope.trace.tree
    symbols = tree.symbols
    frames = np.zeros(len(symbols.location), dtype=bool)
    unused = []
    for suppression in suppressions:
        matched = symbols.where_module(suppression.matches)
        matched |= symbols.where(symbols.function, suppression.matches)
        matched |= symbols.where(symbols.file, suppression.matches)
        frames |= matched
        if not matched.any():
            unused.append(suppression.pattern)
    return (tree.passing_through(frames) if frames.any() else np.zeros(len(tree), bool)), unused
