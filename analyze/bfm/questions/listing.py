"""The common shape of answers: ranked chains with figures, and the totals of those figures."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from bfm.arrays import Flags, Floats, Ints
from bfm.model.frames import REMAINDER, Chain, Role
from bfm.model.snapshot import Amounts
from bfm.questions.groups import Groups, ranked
from bfm.questions.processes import Process
from bfm.questions.scope import Scope

Figures = dict[str, float]


@dataclass(frozen=True)
class Row:
    chain: Chain
    figures: Figures  # by their names in JSON
    kind: str | None = None
    process: Process | None = None  # in a sum over several, the one that holds most
    words: dict[str, str] = field(default_factory=dict)  # more fields for JSON


@dataclass(frozen=True)
class Listing:
    """Rows are made as they are read, since there can be a million."""

    rows: Callable[[], Iterator[Row]]
    totals: Figures  # of all rows, shown or not
    count: int  # of all rows, shown or not
    remainder_bytes: float = 0  # of the last row, if that is the remainder

    def __iter__(self) -> Iterator[Row]:
        return self.rows()


class Tally:
    """The chains of some amounts that a scope keeps, summed by group."""

    def __init__(
        self,
        scope: Scope,
        amounts: Amounts,
        measure: str = "bytes",
        by: str | None = None,
        kept: Flags | None = None,
    ) -> None:
        kept = scope.kept if kept is None else kept
        self._measure = measure
        is_member = kept[amounts.chain]
        self.members: Flags | slice = slice(None) if is_member.all() else is_member
        columns = {name: column[self.members] for name, column in amounts.columns.items()}
        self.groups = Groups(scope, amounts.chain[self.members], columns[measure], by)
        self.columns = {name: self.groups.combine(name, c) for name, c in columns.items()}
        self.remainder = _remainder(amounts) if kept[0] else dict.fromkeys(columns, 0.0)
        self.totals = dict(amounts.totals)
        if not (kept[0] and is_member.all()):
            self.totals = {
                name: combined(name, np.append(column, self.remainder[name]))
                for name, column in columns.items()
            }

    def listing(self, top: int, kind: str | None = None, score: Floats | None = None) -> Listing:
        """The remainder comes last, whatever its size: it points to no code."""
        score = self.columns[self._measure] if score is None else score
        has_remainder = self.remainder[self._measure] >= 1
        order = ranked(score, top)
        with_remainder = has_remainder and (not top or len(order) < top)
        rows = partial(self._rows, order, kind, with_remainder)
        count = int((score > 0).sum()) + has_remainder
        return Listing(rows, self.totals, count, self.remainder.get("bytes", 0) * has_remainder)

    def row(self, group: int, kind: str | None = None) -> Row:
        figures = {name: column.item(group) for name, column in self.columns.items()}
        return Row(self.groups.chain(group), figures, kind)

    def _rows(self, order: Ints, kind: str | None, with_remainder: bool) -> Iterator[Row]:
        for group in order.tolist():
            yield self.row(group, kind)
        if with_remainder:
            yield Row(REMAINDER, self.remainder, kind)


def combined(name: str, column: Floats) -> float:
    return float(np.sqrt((column**2).sum()) if name.endswith("_error") else column.sum())


def _remainder(amounts: Amounts) -> Figures:
    remainder = {}
    for name, column in amounts.columns.items():
        power = 2 if name.endswith("_error") else 1
        rest = amounts.totals[name] ** power - combined(name, column) ** power
        remainder[name] = max(rest, 0.0) ** (1 / power)
    return remainder


def modules_without_symbols(listing: Listing) -> list[str]:
    """Those that leave a tenth of the total, or more, without its own function's name."""
    unnamed: dict[str, float] = {}
    for row in listing:
        chain = row.chain
        inner = chain.frames[: chain.site_index]
        nameless = [frame for frame in inner if frame.role == Role.UNNAMED_OWN]
        nameless += [chain.site] * (chain.site.role in (Role.UNNAMED_OWN, Role.UNNAMED_LIBRARY))
        if nameless and (module := nameless[0].module) and nameless[0].offset is not None:
            unnamed[module] = unnamed.get(module, 0) + abs(row.figures["bytes"])
    return [name for name, size in unnamed.items() if size >= abs(listing.totals["bytes"]) / 10]
