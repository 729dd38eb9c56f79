"""Many processes at once: their combined peak, the ranks of an MPI job, and their chains added up.

Each trace is read in a worker and boiled down to a contribution of bounded size, which is added
and dropped. So memory does not grow with the number of traces, but for a line about each.
"""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from bfm.arrays import Floats
from bfm.errors import UsageError
from bfm.model.series import Series
from bfm.model.trace import Trace
from bfm.questions.listing import Listing, Tally
from bfm.questions.processes import Directory, Process, map_traces
from bfm.questions.scope import Scope, Selection
from bfm.questions.sums import Addend, Sum, addend

_INSTANTS = 1 << 14
_SUMMED = ("bytes", "bytes_error")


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
class _Contribution:
    place: int  # among the processes
    first_instant: int
    amounts: Floats
    chains: Addend | None = None


def survey(directory: Directory, selection: Selection = Selection()) -> Job:
    processes = directory.processes
    ranks = {p.rank: p for p in reversed(processes) if p.rank is not None}
    summed = {process.path for process in ranks.values() or processes}
    started = min(process.started for process in processes)
    seconds = max(process.started - started + process.seconds for process in processes)
    step = max(seconds, 1e-6) / (_INSTANTS - 1)
    combined, chains = np.zeros(_INSTANTS), Sum(_SUMMED)
    tasks = [(place, p.path, p.path in summed) for place, p in enumerate(processes)]
    skipped: list[str] = []
    for part in map_traces(partial(_contribution, selection, started, step), tasks, skipped):
        combined[part.first_instant : part.first_instant + len(part.amounts)] += part.amounts
        if part.chains:
            chains.add(processes[part.place], part.chains)
    times = np.arange(_INSTANTS) * step
    timeline = Series(np.zeros(_INSTANTS, np.int64), times, times, combined, combined, combined)
    return Job(
        directory=directory,
        ranks=[ranks[rank] for rank in sorted(ranks)],
        started=started,
        combined=timeline,
        combined_peak_bytes=float(combined.max()),
        combined_peak_seconds=float(times[combined.argmax()]),
        listing=chains.listing(selection.top, selection.group_by),
        warnings=[f"skipped: {reason}" for reason in skipped],
    )


def _contribution(
    selection: Selection, started: float, step: float, task: tuple[int, Path, bool]
) -> _Contribution:
    place, path, is_summed = task
    trace = Trace(path)
    timeline = _Contribution(place, *_timeline(trace, selection, trace.run.started - started, step))
    if not is_summed:
        return timeline
    try:
        scope = Scope(trace, selection)
    except UsageError:  # it never reached the window's mark
        return timeline
    tally = Tally(scope, scope.snapshot("peak"))
    return replace(timeline, chains=addend(tally, _SUMMED, tally.columns["bytes"]))


def _timeline(trace: Trace, selection: Selection, offset: float, step: float) -> tuple[int, Floats]:
    """The first instant of the process's life, and the total at each. The nearest to its peak has
    the peak."""

    def instant(seconds: float) -> int:
        return min(max(round((offset + seconds) / step), 0), _INSTANTS - 1)

    first, memory = instant(0), trace.measured(selection.memory)
    times = np.arange(first, instant(trace.seconds) + 1) * step - offset
    amounts = trace.total(memory).values_at(times) * (times <= trace.seconds)
    peak_time, peak = trace.peak_total(memory)
    amounts[min(instant(peak_time) - first, len(amounts) - 1)] = peak
    return first, amounts
