"""Who holds the memory now, and which way each has been going: the question behind `bfm top`."""

from dataclasses import dataclass, replace

import numpy as np

from bfm.model.arrays import Floats, looked_up
from bfm.model.frames import Chain
from bfm.model.snapshot import Layer
from bfm.plot.instants import Instants
from bfm.plot.timeline import positions
from bfm.questions.groups import Groups, ranked
from bfm.questions.scope import Scope

TREND_SECONDS = 60
TREND_POINTS = 16


@dataclass(frozen=True)
class Trend:
    history: Floats  # evenly spaced, and ending with the present
    bytes_per_second: float

    @property
    def bytes(self) -> float:
        return float(self.history[-1])


@dataclass(frozen=True)
class Trends:
    scope: Scope  # its window is the period of the trends
    total: Trend
    peak_bytes: float
    rss_bytes: float
    rows: list[tuple[Chain, Trend]]


def trends(whole: Scope, top: int, by_growth: bool) -> Trends:
    start = whole.selection.start or repr(max(whole.end - TREND_SECONDS, 0.0))
    scope = Scope(whole.trace, replace(whole.selection, start=start))
    instants = Instants(scope, TREND_POINTS - 1)
    times = np.linspace(scope.start, scope.end, TREND_POINTS)
    columns = [instants.index_at(time) for time in times]
    chains, largest = instants.largest_amounts()
    groups = Groups(scope, chains, largest)
    present = scope.snapshot("end")
    score = groups.sum(looked_up(chains, present.chain, present.bytes))
    if by_growth:
        past = scope.instant(start)
        score -= groups.sum(looked_up(chains, past.chain, past.bytes))
    order = ranked(score, top)
    amounts = instants.amounts(chains, positions(order, len(groups))[groups.of], len(order))
    rows = [
        (groups.chain(group), _trend(times, row[columns])) for group, row in zip(order, amounts)
    ]
    if by_growth:
        rows.sort(key=lambda row: -row[1].bytes_per_second)
    return Trends(
        scope=scope,
        total=_trend(times, instants.total[columns]),
        peak_bytes=scope.trace.peak_total(scope.memory)[1],
        rss_bytes=scope.trace.total(Layer.RSS).value_at(scope.end),
        rows=rows,
    )


def _trend(times: Floats, history: Floats) -> Trend:
    """The rate is the median slope between any two points, which one step or spike cannot tilt."""
    earlier, later = np.triu_indices(len(times), 1)
    seconds = np.maximum(times[later] - times[earlier], 1e-9)
    return Trend(history, float(np.median((history[later] - history[earlier]) / seconds)))
