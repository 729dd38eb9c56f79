"""Who still held memory at the end, and whether it was lost."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import chain, islice

import numpy as np

from bfm.arrays import Flags, Floats, looked_up, sum_by
from bfm.model.run import BadFree, Scan
from bfm.model.snapshot import Amounts, Memory, Snapshot
from bfm.questions.listing import Listing, Row, Tally, combined
from bfm.questions.scope import Scope
from bfm.questions.suppressions import Suppressed, Suppression, suppressed
from bfm.questions.undecided import Undecided

KINDS = ("lost", "unfreed", "reachable")  # the gravest first


class Charged(Enum):
    """How much of what a process that was not scanned still holds counts as unfreed."""

    ALL = auto()
    OWN = auto()  # what it allocated itself, and did not inherit
    NOTHING = auto()


@dataclass(frozen=True)
class Leaks:
    """A row's kind is `lost` or `reachable` after a scan, and else `unfreed`.

    A lost row's `hanging_bytes` are the blocks of other rows that hang from its own. Its
    `caused_bytes` are those and its own, less what hangs from other rows: they count each block
    once.
    """

    time: float
    scan: Scan | None
    listing: Listing  # the lost rows first
    by_kind: dict[str, Listing]
    leader: Row | None  # the line, or the larger group, that leaked most
    suppressed_bytes: float
    unused_suppressions: list[str]
    bad_frees: list[BadFree]
    undecided: Undecided
    # Only for one process:
    lost_without_chain: float = 0
    tallies: dict[str, Tally] = field(default_factory=dict)  # by kind
    lines: Tally | None = None  # from which the leader is taken

    @property
    def leaked(self) -> Listing:
        """What a budget is held against."""
        return self.by_kind["lost" if self.scan else "unfreed"]


def leaks(
    scope: Scope,
    suppressions: Sequence[Suppression] = (),
    by: str | None = None,
    unasked_scans: bool = True,
    charged: Charged = Charged.ALL,
) -> Leaks:
    scan, held = _scan_and_state(scope, unasked_scans)
    parts = _split(scope, held, scan) if scan else {"unfreed": _charged(scope, held, charged)}
    main = "lost" if scan else "unfreed"
    if scope.start > 0:
        parts = {kind: _newer_than(scope, part, held) for kind, part in parts.items()}
    known = suppressed(scope.trace, np.union1d(held.chain, parts[main].chain), suppressions)
    hidden = {"lost": known.lost, "reachable": known.reachable}
    hidden["unfreed"] = known.hanging | known.reachable
    before = _kept_bytes(scope.kept, parts[main])
    if scan and known.hanging.any():
        hidden["lost"] = _suppressed_losses(scope, scan, parts["lost"], known)
        parts["lost"] = _without(parts["lost"], scope.trace.reached_from(scan, hidden["lost"]))

    def tally(kind: str, by: str | None) -> Tally:
        result = Tally(scope, parts[kind], by=by, kept=scope.kept & ~hidden[kind])
        if scan and kind == "lost":
            _count_hanging_once(scope, scan, result, parts[kind])
        return result

    top = scope.selection.top
    tallies = {kind: tally(kind, by) for kind in parts}
    by_kind = {kind: each.listing(top, kind, rank_of(each)) for kind, each in tallies.items()}
    lines = tally(main, "line" if (by or scope.selection.group_by) == "chain" else by)
    leaders = lines.listing(1, score=caused_by(lines))
    return Leaks(
        time=held.time,
        scan=scan,
        listing=in_order(by_kind, top),
        by_kind=by_kind,
        leader=next((row for row in leaders if not row.chain.is_remainder), None),
        suppressed_bytes=before - _kept_bytes(scope.kept & ~hidden[main], parts[main]),
        unused_suppressions=known.unused,
        bad_frees=[bad for bad in scope.trace.bad_frees if scope.start <= bad.time <= scope.end],
        undecided=Undecided() if charged == Charged.NOTHING else scope.undecided(held),
        lost_without_chain=_without_chain(parts["lost"]) if scan else 0,
        tallies=tallies,
        lines=lines,
    )


def in_order(by_kind: dict[str, Listing], top: int) -> Listing:
    def rows() -> Iterator[Row]:
        return islice(chain.from_iterable(by_kind.values()), top or None)

    total = sum(listing.totals["bytes"] for listing in by_kind.values())
    error = np.hypot.reduce([listing.totals["bytes_error"] for listing in by_kind.values()])
    count = sum(listing.count for listing in by_kind.values())
    return Listing(rows, {"bytes": total, "bytes_error": float(error)}, count)


def caused_by(tally: Tally) -> Floats:
    return tally.columns.get("caused_bytes", tally.columns["bytes"])


def rank_of(tally: Tally) -> Floats:
    """The root of a lost structure ranks by all that hangs from it: it is the one to fix. What only
    hangs comes after every row that causes a loss."""
    size = tally.columns["bytes"]
    return np.where(size > 0, caused_by(tally) + size / 2**50, 0.0)


def _kept_bytes(kept: Flags, part: Amounts) -> float:
    return float(part.columns["bytes"][kept[part.chain]].sum())


def _without_chain(lost: Amounts) -> float:
    """Less than a byte a chain is rounding."""
    rest = lost.totals["bytes"] - float(lost.columns["bytes"].sum())
    return rest if rest > len(lost.chain) else 0


def _count_hanging_once(scope: Scope, scan: Scan, tally: Tally, lost: Amounts) -> None:
    """Moves the blame for each block that hangs from another row to that row."""
    root, below = scope.trace.hanging(scan)
    group_of = np.full(len(scope.kept), -1)
    group_of[lost.chain[tally.members]] = tally.groups.of
    roots, groups, count = group_of[root], group_of[below.chain], len(tally.groups)
    crosses = (roots >= 0) & (groups >= 0) & (roots != groups)
    roots, groups = roots[crosses], groups[crosses]
    size, own = below.columns["bytes"][crosses], tally.columns["bytes"]
    # Estimates, a window or suppressions can leave a row with less than is said to hang in it.
    hangs = sum_by(groups, size, count)
    fit = np.minimum(own / np.maximum(hangs, 1), 1)[groups]
    for name in ("bytes", "blocks"):
        column = sum_by(roots, below.columns[name][crosses] * fit, count)
        tally.columns[f"hanging_{name}"] = column
        tally.totals[f"hanging_{name}"] = float(column.sum())
        tally.remainder[f"hanging_{name}"] = 0
    tally.columns["caused_bytes"] = np.maximum(own - hangs, 0) + tally.columns["hanging_bytes"]
    tally.totals["caused_bytes"] = tally.totals["bytes"]
    tally.remainder["caused_bytes"] = tally.remainder["bytes"]


def _suppressed_losses(scope: Scope, scan: Scan, lost: Amounts, known: Suppressed) -> Flags:
    """A suppression of what is only indirectly lost takes no chain that has a root."""
    _, below = scope.trace.hanging(scan)
    hangs = sum_by(below.chain, below.columns["bytes"], len(known.lost))
    hangs[lost.chain] -= lost.columns["bytes"]
    return known.lost | (known.hanging & (hangs >= 0))


def _charged(scope: Scope, held: Snapshot, charged: Charged) -> Amounts:
    if charged == Charged.ALL or (charged == Charged.OWN and not held.recorded):
        return held
    churn, most = scope.trace.churn(scope.memory), float(charged == Charged.OWN)
    allocated = looked_up(held.chain, churn.chain, churn.columns["allocated"])
    part = _share_of(held, np.minimum(most * allocated / np.maximum(held.bytes, 1), 1))
    unlisted = churn.totals["allocated"] - float(churn.columns["allocated"].sum())
    part.totals["bytes"] += most * min(held.remainder, max(unlisted, 0))
    return part


def _share_of(part: Amounts, share: Floats) -> Amounts:
    """That share of each chain's figures, and nothing of the remainder."""
    columns = {
        name: (column * (np.sqrt(share) if name.endswith("_error") else share)).round()
        for name, column in part.columns.items()
    }
    return Amounts(part.chain, columns, {name: combined(name, c) for name, c in columns.items()})


def _scan_and_state(scope: Scope, unasked_scans: bool) -> tuple[Scan | None, Snapshot]:
    """A scan's verdicts hold for the blocks of its own instant."""
    scan = scope.trace.scan
    if scan is None or scope.memory != Memory.HEAP or (scan.unasked and not unasked_scans):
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


def _without(lost: Amounts, reached: Amounts) -> Amounts:
    """As in LeakSanitizer, a suppressed block takes with it all that it leads to."""
    columns, totals = dict(lost.columns), dict(lost.totals)
    for name, column in reached.columns.items():
        gone = np.minimum(looked_up(lost.chain, reached.chain, column), columns[name])
        columns[name] = columns[name] - gone
        totals[name] = max(totals[name] - float(gone.sum()), 0)
    columns["bytes_error"] = columns["bytes_error"] * (columns["bytes"] > 0)
    totals["bytes_error"] = combined("bytes_error", columns["bytes_error"])
    return Amounts(lost.chain, columns, totals)


def _newer_than(scope: Scope, part: Amounts, held: Snapshot) -> Amounts:
    """Only what a chain holds above its lowest in the window: that much is surely newer."""
    lowest, _ = scope.series.extremes(part.chain, scope.start, held.time)
    at_start = scope.instant(scope.selection.start or "start")
    exact = looked_up(part.chain, at_start.chain, at_start.bytes)
    never_fell = lowest >= looked_up(part.chain, *scope.series.state_at(scope.start)[:2])
    whole = np.maximum(looked_up(part.chain, held.chain, held.bytes), 1)
    newer = _share_of(part, np.clip(1 - np.where(never_fell, exact, lowest) / whole, 0, 1))
    unlisted = part.totals["bytes"] - float(part.columns["bytes"].sum())
    newer.totals["bytes"] += max(unlisted - at_start.remainder, 0)
    return newer
