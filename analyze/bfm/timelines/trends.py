"""Who holds the memory now, and which way each has been going: the question behind `bfm top`."""

from dataclasses import dataclass, replace

import numpy as np

from bfm.arrays import Floats, looked_up
from bfm.model.frames import Chain
from bfm.model.series import Series
from bfm.model.snapshot import Layer
from bfm.questions.groups import Groups, ranked
from bfm.questions.scope import Scope
from bfm.timelines.instants import Instants
from bfm.timelines.timeline import positions

TREND_SECONDS = 60
TREND_POINTS = 16

_STEADY = 0.02  # a change of less than this share over the period is no trend
_CELLS = 4 * (TREND_POINTS - 1)


@dataclass(frozen=True)
class Trend:
    history: Floats  # evenly spaced, and ending with the present
    bytes_per_second: float

    @property
    def bytes(self) -> float:
        return float(self.history[-1])

    @property
    def growth(self) -> float:
        return max(self.bytes_per_second, 0)


@dataclass(frozen=True)
class Trends:
    scope: Scope
    seconds: float  # the period that the trends cover
    total: Trend
    peak_bytes: float
    rss_bytes: float
    rows: list[tuple[Chain, Trend]]


def trends(whole: Scope, top: int, by_growth: bool, idle_seconds: float = 0) -> Trends:
    """A trace stops growing while its program is idle: `idle_seconds` is the time since."""
    now = whole.end + (0 if whole.selection.end else idle_seconds)
    since = whole.start if whole.selection.start else max(now - TREND_SECONDS, 0.0)
    start = repr(min(since, whole.end))
    scope = Scope(whole.trace, replace(whole.selection, start=start))
    instants = Instants(scope, _CELLS)
    times = np.linspace(since, now, TREND_POINTS)
    columns = [instants.index_at(time + 1e-9) for time in times]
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
        seconds=now - since,
        total=_trend(times, instants.total[columns]),
        peak_bytes=scope.trace.peak_total(scope.memory)[1],
        rss_bytes=scope.trace.total(Layer.RSS).value_at(scope.end),
        rows=rows,
    )


def total_trend(total: Series, now: float) -> Trend:
    times = np.linspace(max(now - TREND_SECONDS, 0.0), now, TREND_POINTS)
    return _trend(times, total.values_at(times))


def _trend(times: Floats, history: Floats) -> Trend:
    """The rate is the median slope between any two points, which one step or spike cannot tilt.
    It is at most the slope from first to last, so what rose and fell again has none."""
    earlier, later = np.triu_indices(len(times), 1)
    slopes = (history[later] - history[earlier]) / np.maximum(times[later] - times[earlier], 1e-9)
    overall = slopes[len(times) - 2]
    rate = float(np.clip(np.median(slopes), min(overall, 0), max(overall, 0)))
    is_steady = abs(rate) * (times[-1] - times[0]) <= _STEADY * history.max()
    return Trend(history, 0.0 if is_steady else rate)
