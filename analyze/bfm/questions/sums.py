"""Rows of several traces, added up by their chains in bounded memory."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bfm.arrays import Floats, Ints, Keys, last_of_each, mix, sum_by, text_keys
from bfm.model.frames import IMPORTS, REMAINDER, Chain
from bfm.model.trace import Trace
from bfm.questions.groups import IMPORTS_KEY, ranked, shown_as
from bfm.questions.listing import Figures, Listing, Row, Tally, combined
from bfm.questions.processes import Process

MOST_CHAINS = 100_000  # beyond these, the smallest go to the remainder

_ROWS_TO_MERGE = 20_000


@dataclass(frozen=True)
class Rows:
    """A row for each group of chains, with the trace and the chain that hold most of it."""

    key: Keys
    score: Floats
    most: Floats
    source: Ints
    chain: Ints
    columns: dict[str, Floats]

    def __len__(self) -> int:
        return len(self.key)

    def take(self, which: Ints) -> "Rows":
        columns = {name: column[which] for name, column in self.columns.items()}
        key, score, most = self.key[which], self.score[which], self.most[which]
        return Rows(key, score, most, self.source[which], self.chain[which], columns)


@dataclass(frozen=True)
class Addend:
    """What is kept of one trace's tally. It is small enough to pass between processes."""

    rows: Rows
    totals: Figures


def addend(tally: Tally, names: Sequence[str], score: Floats, apart: str = "") -> Addend:
    """Of the named figures. Rows add up only with those that have the same `apart`."""
    groups, held = tally.groups, tally.columns["bytes"]
    columns = {name: tally.columns.get(name, 0 * held) for name in names}
    columns["processes"] = np.ones(len(groups))
    keys = mix(groups.keys, text_keys([apart]))
    rows = Rows(keys, score, held, np.zeros(len(groups), dtype=np.int64), groups.leaders, columns)
    totals = {name: tally.totals.get(name, 0.0) for name in names}
    return Addend(rows.take(ranked(score, MOST_CHAINS)), totals)


class Sum:
    def __init__(self, names: Sequence[str]) -> None:
        self.totals: Figures = dict.fromkeys(names, 0.0)
        self._sources: list[Process] = []
        self._pending: list[Rows] = []
        self._waiting = 0

    def add(self, process: Process, part: Addend) -> None:
        part.rows.source[:] = len(self._sources)
        self._sources.append(process)
        for name, total in part.totals.items():
            self.totals[name] = combined(name, np.array([self.totals[name], total]))
        self._pending.append(part.rows)
        self._waiting += len(part.rows)
        if self._waiting > _ROWS_TO_MERGE:
            self._pending, self._waiting = [_merged(self._pending)], 0

    def listing(self, top: int, by: str, kind: str | None = None) -> Listing:
        """Each row also has `processes`, and `largest_bytes`: the most in one of them."""
        if not self._pending:
            return Listing(lambda: iter(()), self.totals, 0)
        every = _merged(self._pending)
        shown = every.take(ranked(every.score, top))
        chains = self._chains(shown, by)
        remainder = self.totals["bytes"] - float(every.columns["bytes"].sum())

        def rows() -> Iterator[Row]:
            for row in range(len(shown)):
                figures = {name: column.item(row) for name, column in shown.columns.items()}
                figures["largest_bytes"] = shown.most.item(row)
                yield Row(chains[row], figures, kind, self._sources[shown.source.item(row)])
            if remainder >= 1 and (not top or len(shown) < top):
                yield Row(REMAINDER, {"bytes": remainder, "bytes_error": 0}, kind)

        return Listing(rows, self.totals, len(every) + (remainder >= 1))

    def _chains(self, shown: Rows, by: str) -> dict[int, Chain]:
        rows_of = defaultdict(list)
        for row, source in enumerate(shown.source.tolist()):
            rows_of[source].append(row)
        chains = {}
        for source, rows in rows_of.items():
            tree = Trace(self._sources[source].path).tree
            for row in rows:
                # A running program's trace may have been rewritten since, with other ids.
                chain = min(shown.chain.item(row), len(tree) - 1)
                chains[row] = (
                    IMPORTS if shown.key[row] == IMPORTS_KEY else shown_as(tree, chain, by)
                )
        return chains


def _merged(parts: list[Rows]) -> Rows:
    def joined(name: str) -> Any:
        return np.concatenate([getattr(part, name) for part in parts])

    key, score, most = joined("key"), joined("score"), joined("most")
    keys, group = np.unique(key, return_inverse=True)
    by_size = np.argsort(most, kind="stable")
    largest = by_size[last_of_each(group[by_size])]
    columns = {}
    for name in parts[0].columns:
        power = 2 if name.endswith("_error") else 1
        column = np.concatenate([part.columns[name] for part in parts])
        columns[name] = sum_by(group, np.power(column, power, dtype=float), len(keys)) ** (
            1 / power
        )
    score = sum_by(group, score, len(keys))
    source, chain = joined("source")[largest], joined("chain")[largest]
    return Rows(keys, score, most[largest], source, chain, columns).take(ranked(score, MOST_CHAINS))
