"""What changed between two runs, or between two instants of one."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bfm.arrays import Floats, Ints
from bfm.model.frames import REMAINDER, Chain, Role
from bfm.model.snapshot import Snapshot
from bfm.questions.groups import BY_CALLS, ranked
from bfm.questions.listing import Figures, Listing, Row, Tally
from bfm.questions.scope import Scope
from bfm.questions.undecided import Undecided
from bfm.questions.unfolding import Chains, unfolding

_MOST_CHAINS_TO_PAIR = 500


@dataclass(frozen=True)
class Side:
    scope: Scope
    when: str
    snapshot: Snapshot

    @property
    def undecided(self) -> Undecided:
        return self.scope.undecided(self.snapshot)


@dataclass(frozen=True)
class Difference:
    """Here `bytes` are the change, which can be negative. The largest change comes first."""

    before: Side
    after: Side
    listing: Listing


def diff_runs(before: Scope, after: Scope, whens: tuple[str, str]) -> Difference:
    before.trace.tree.symbols.adopt_wrappers(after.trace.tree.symbols)
    after.trace.tree.symbols.adopt_wrappers(before.trace.tree.symbols)
    sides = [Side(scope, when, scope.snapshot(when)) for scope, when in zip((before, after), whens)]
    return _difference(*sides)


def diff_instants(scope: Scope, whens: tuple[str, str]) -> Difference:
    return _difference(*(Side(scope, when, scope.instant(when)) for when in whens))


def _difference(before: Side, after: Side) -> Difference:
    two_runs = before.scope.trace.path != after.scope.trace.path
    # Lines move from one build to the next, so chains are matched by their functions alone.
    by = BY_CALLS if two_runs and before.scope.selection.group_by == "chain" else None
    old, new = (Tally(side.scope, side.snapshot, by=by) for side in (before, after))
    old_group, new_group = _aligned(old, new)
    if by == BY_CALLS:
        _pair_reshaped(old, old_group, new, new_group)
    sizes = [_aligned_column(old, "bytes", old_group), _aligned_column(new, "bytes", new_group)]
    parts = _chains(before, old, old_group), _chains(after, new, new_group)
    for side, size, own, other in zip((before, after), sizes, parts, parts[::-1]):
        if not side.snapshot.recorded:
            size += unfolding(own, other, side.scope.trace.run.floor_bytes, len(size))
    change = (sizes[1] - sizes[0])[:-1]
    top = after.scope.selection.top
    order = ranked(np.abs(change), top)
    errors = [
        _aligned_column(old, "bytes_error", old_group),
        _aligned_column(new, "bytes_error", new_group),
    ]

    def figures(row: int) -> Figures:
        was, now = (
            {"bytes": s.item(row), "bytes_error": e.item(row)} for s, e in zip(sizes, errors)
        )
        return _figures(was, now)

    remainder = figures(-1)
    has_remainder = abs(remainder["bytes"]) >= 1

    def rows() -> Iterator[Row]:
        for row in order.tolist():
            was, now = old_group.item(row), new_group.item(row)
            chain = new.groups.chain(now) if now >= 0 else old.groups.chain(was)
            yield Row(chain, figures(row))
        if has_remainder and (not top or len(order) < top):
            yield Row(REMAINDER, remainder)

    count = int(np.count_nonzero(change)) + has_remainder
    return Difference(before, after, Listing(rows, _figures(old.totals, new.totals), count))


def _chains(side: Side, tally: Tally, groups: Ints) -> Chains:
    row_of = np.zeros(len(tally.groups), dtype=np.int64)
    row_of[groups[groups >= 0]] = np.flatnonzero(groups >= 0)
    chain, size = side.snapshot.chain[tally.members], side.snapshot.bytes[tally.members]
    tree = side.scope.trace.tree
    return Chains(tree, chain, size, row_of[tally.groups.of], tally.remainder["bytes"])


def _aligned(old: Tally, new: Tally) -> tuple[Ints, Ints]:
    """For every key of either side, its group on each side, or -1."""
    keys = np.union1d(old.groups.keys, new.groups.keys)
    old_group, new_group = np.full((2, len(keys)), -1, dtype=np.int64)
    old_group[np.searchsorted(keys, old.groups.keys)] = np.arange(len(old.groups))
    new_group[np.searchsorted(keys, new.groups.keys)] = np.arange(len(new.groups))
    return old_group, new_group


def _pair_reshaped(old: Tally, old_group: Ints, new: Tally, new_group: Ints) -> None:
    """Pairs a chain that only one side has with one that lacks some of its callers.

    Another build makes other tail calls, and without debug data inlining removes frames as well.
    """

    def unmatched(tally: Tally, own: Ints, other: Ints) -> Iterator[tuple[int, list[str]]]:
        alone = _column(tally, "bytes", own) * (other < 0)
        for index in ranked(alone, _MOST_CHAINS_TO_PAIR).tolist():
            yield index, _own_functions(tally.groups.chain(own.item(index)))

    waiting = defaultdict(list)
    for index, functions in unmatched(old, old_group, new_group):
        waiting[functions[0]].append((index, functions))
    for index, functions in list(unmatched(new, new_group, old_group)):
        for candidate in waiting[functions[0]]:
            if _is_subsequence(*sorted((functions, candidate[1]), key=len)):
                old_group[index], old_group[candidate[0]] = old_group[candidate[0]], -1
                waiting[functions[0]].remove(candidate)
                break


def _own_functions(chain: Chain) -> list[str]:
    callers = chain.frames[chain.site_index + 1 :]
    return [chain.site.name] + [f.name for f in callers if f.function and f.role > Role.RUNTIME]


def _is_subsequence(shorter: list[str], longer: list[str]) -> bool:
    rest = iter(longer)
    return all(name in rest for name in shorter)


def _column(tally: Tally, name: str, groups: Ints) -> Floats:
    return np.append(tally.columns[name], 0.0).take(groups)


def _aligned_column(tally: Tally, name: str, groups: Ints) -> Floats:
    """With the remainder last."""
    return np.append(_column(tally, name, groups), tally.remainder[name])


def _figures(old: Figures, new: Figures) -> Figures:
    return {
        "bytes": new["bytes"] - old["bytes"],
        "bytes_error": float(np.hypot(old["bytes_error"], new["bytes_error"])),
        "before_bytes": old["bytes"],
        "after_bytes": new["bytes"],
    }
