"""Many processes at once: their combined peak, the ranks of an MPI job, and their chains added up.

Each trace is read in a worker and boiled down to a contribution of bounded size, which is added
and dropped. So memory does not grow with the number of traces, but for a line about each.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from bfm.arrays import Floats, Ints, Keys, joined, last_of_each, sum_by
from bfm.errors import UsageError
from bfm.model.frames import REMAINDER, Chain
from bfm.model.series import Series
from bfm.model.trace import Trace
from bfm.questions.groups import ranked, shown_as
from bfm.questions.listing import Listing, Row, Tally
from bfm.questions.processes import Directory, Process, map_traces
from bfm.questions.scope import Scope, Selection

MOST_CHAINS = 100_000  # beyond these, the smallest go to the remainder

_INSTANTS = 1 << 14
_ROWS_TO_MERGE = 20_000


@dataclass(frozen=True)
class Job:
    directory: Directory
    ranks: list[Process]  # the largest process of each rank, in order of rank; empty without MPI
    started: float  # Unix time
    combined: Series  # the sum over all processes, in seconds since `started`
    combined_peak_bytes: float
    combined_peak_seconds: float
    listing: Listing  # summed over the ranks, or else over all processes, each at its own peak
    warnings: list[str]

    @property
    def mean_rank_peak(self) -> float:
        return sum(rank.peak_bytes for rank in self.ranks) / max(len(self.ranks), 1)

    @property
    def imbalance(self) -> float:
        """The largest rank's peak over the mean: 1 is even."""
        largest = max((rank.peak_bytes for rank in self.ranks), default=0)
        return largest / self.mean_rank_peak if largest else 1.0


@dataclass(frozen=True)
class _Sums:
    """A row for each group of chains, with the trace and chain that hold most of it."""

    key: Keys
    bytes: Floats
    variance: Floats
    traces: Floats
    most: Floats
    source: Ints
    chain: Ints

    def rows(self, which: Ints) -> "_Sums":
        return _Sums(*(column[which] for column in vars(self).values()))


@dataclass(frozen=True)
class _Contribution:
    first_instant: int
    amounts: Floats
    sums: _Sums | None = None
    total: float = 0
    variance: float = 0


def survey(directory: Directory, selection: Selection = Selection()) -> Job:
    processes = directory.processes
    ranks = {p.rank: p for p in reversed(processes) if p.rank is not None}
    summed = {process.path for process in ranks.values() or processes}
    started = min(process.started for process in processes)
    seconds = max(process.started - started + process.seconds for process in processes)
    step = max(seconds, 1e-6) / (_INSTANTS - 1)
    combined, pending, total, variance = np.zeros(_INSTANTS), [_no_sums()], 0.0, 0.0
    tasks = [(index, p.path, p.path in summed) for index, p in enumerate(processes)]
    skipped: list[str] = []
    waiting = 0
    for part in map_traces(partial(_contribution, selection, started, step), tasks, skipped):
        combined[part.first_instant : part.first_instant + len(part.amounts)] += part.amounts
        total, variance = total + part.total, variance + part.variance
        if part.sums:
            pending.append(part.sums)
            waiting += len(part.sums.key)
        if waiting > _ROWS_TO_MERGE:
            pending, waiting = [_merged(pending)], 0
    times = np.arange(_INSTANTS) * step
    timeline = Series(np.zeros(_INSTANTS, np.int64), times, times, combined, combined, combined)
    totals = {"bytes": total, "bytes_error": variance**0.5}
    return Job(
        directory=directory,
        ranks=[ranks[rank] for rank in sorted(ranks)],
        started=started,
        combined=timeline,
        combined_peak_bytes=float(combined.max()),
        combined_peak_seconds=float(times[combined.argmax()]),
        listing=_listing(_merged(pending), totals, processes, selection),
        warnings=[f"skipped: {reason}" for reason in skipped],
    )


def _contribution(
    selection: Selection, started: float, step: float, task: tuple[int, Path, bool]
) -> _Contribution:
    index, path, is_summed = task
    trace = Trace(path)
    timeline = _timeline(trace, selection, trace.run.started - started, step)
    if not is_summed:
        return timeline
    try:
        scope = Scope(trace, selection)
    except UsageError:  # it never reached the window's mark
        return timeline
    tally = Tally(scope, scope.snapshot("peak"))
    held, groups = tally.columns["bytes"], tally.groups
    variance, ones = tally.columns["bytes_error"] ** 2, np.ones(len(groups))
    source = np.full(len(groups), index, dtype=np.int64)
    sums = _Sums(groups.keys, held, variance, ones, held, source, groups.leaders)
    return replace(
        timeline,
        sums=sums.rows(ranked(held, MOST_CHAINS)),
        total=tally.totals["bytes"],
        variance=tally.totals["bytes_error"] ** 2,
    )


def _timeline(trace: Trace, selection: Selection, offset: float, step: float) -> _Contribution:
    """The total at each instant of the process's life. The nearest to its peak has the peak."""

    def instant(seconds: float) -> int:
        return min(max(round((offset + seconds) / step), 0), _INSTANTS - 1)

    first = instant(0)
    times = np.arange(first, instant(trace.seconds) + 1) * step - offset
    amounts = trace.total(selection.memory).values_at(times) * (times <= trace.seconds)
    peak_time, peak = trace.peak_total(selection.memory)
    amounts[min(instant(peak_time) - first, len(amounts) - 1)] = peak
    return _Contribution(first, amounts)


def _no_sums() -> _Sums:
    none, no_ids = np.zeros(0), np.zeros(0, dtype=np.int64)
    return _Sums(np.zeros(0, dtype=np.uint64), none, none, none, none, no_ids, no_ids)


def _merged(parts: list[_Sums]) -> _Sums:
    rows = joined(parts)
    rows = rows.rows(np.argsort(rows.most, kind="stable"))
    keys, group = np.unique(rows.key, return_inverse=True)
    sums = {n: sum_by(group, getattr(rows, n), len(keys)) for n in ("bytes", "variance", "traces")}
    merged = replace(rows.rows(last_of_each(group)), **sums)
    return merged.rows(ranked(merged.bytes, MOST_CHAINS))


def _listing(
    sums: _Sums, totals: dict[str, float], processes: list[Process], selection: Selection
) -> Listing:
    shown = sums.rows(ranked(sums.bytes, selection.top))
    rows_of = defaultdict(list)
    for row, source in enumerate(shown.source.tolist()):
        rows_of[source].append(row)
    chains: dict[int, Chain] = {}
    for source, rows_in_trace in rows_of.items():
        tree = Trace(processes[source].path).tree
        for row in rows_in_trace:
            # A running program's trace may have been rewritten since, with other ids.
            chains[row] = shown_as(
                tree, min(shown.chain.item(row), len(tree) - 1), selection.group_by
            )
    remainder = totals["bytes"] - float(sums.bytes.sum())

    def rows() -> Iterator[Row]:
        for row in range(len(shown.key)):
            figures = {
                "bytes": shown.bytes.item(row),
                "bytes_error": shown.variance.item(row) ** 0.5,
                "processes": shown.traces.item(row),
                "largest_bytes": shown.most.item(row),
            }
            yield Row(chains[row], figures)
        if remainder >= 1 and (not selection.top or len(shown.key) < selection.top):
            yield Row(REMAINDER, {"bytes": remainder, "bytes_error": 0})

    return Listing(rows, totals, len(sums.key) + (remainder >= 1))
