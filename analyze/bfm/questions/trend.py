"""Tells lasting growth from growth that slows or has stopped.

A curve gives an amount for each of some equal cells of time, and never falls. A cell in which it
rises is a step. Rates are taken between the levels just before two steps: a step shows that all
before it was used up, so a buffer that doubles reads as the line that its contents follow.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from bfm.arrays import Flags, Floats, Ints

# Shares of the window.
_LONG_REST = 0.2  # after it, a climb is a new one
_LONGEST_IDLE = 0.25  # at the end of a steady climb, while the whole program stood still
_START_UP = 0.1
_STEADY_SPAN = 0.4

_WARM_UP = 0.25  # of a climb: the part that does not count for its pace
_STEADY_PACE = 0.7  # the rate in the later half of the rest, over that in the earlier
_LEAST_PACE = 0.15
_LEAST_STEPS = 4
_OVERDUE = 1.25  # times as long as the last step should have lasted
_STANDARD_ERRORS = 2


class Trend(IntEnum):
    """The gravest last."""

    NONE = 0
    STOPPED = 1  # it began after the start-up, and has come to rest
    SLOWING = 2
    RECENT = 3  # it keeps its pace, but began too late to be sure
    STEADY = 4

    @property
    def label(self) -> str:
        return self.name.lower()


@dataclass(frozen=True)
class Fits:
    """A row for each curve. The figures mean something only where there is a trend."""

    trend: Ints
    rate: Floats  # per cell
    grown: Floats
    onset: Ints  # the cells of the climb's first step,
    last: Ints  # and of its last
    steps: Ints


def fit(curves: Floats, ends: Ints, active: Flags, grain: float) -> Fits:
    """Each curve is known up to its cell in `ends`. `active` flags the cells in which the program
    allocated, and `grain` is what one sample stands for, or 0 if the amounts are exact."""
    climbs = _Climbs(curves, ends, active)
    cells, onset, last = curves.shape[1], climbs.onset, climbs.last
    first = climbs.step_at(onset + np.int64((last - onset) * _WARM_UP))
    first = np.where(first == onset, climbs.step_after(onset), first)
    middle = np.maximum(climbs.step_at((first + last) // 2), climbs.step_after(first))
    early, late = climbs.rate(first, middle), climbs.rate(middle, last)
    rate = np.where(first < last, climbs.rate(first, last), climbs.rate(onset, last))
    chance = _STANDARD_ERRORS * np.sqrt(4 * grain * rate / np.maximum(last - first, 1))
    # A leak rests while its program does.
    duty = np.maximum(climbs.duty(first, middle) / climbs.duty(middle, last), 1)
    pace = (late + chance) * duty / np.maximum(early, 1e-9)
    # A sample is due every `grain` bytes, but three times as long without one is still no surprise.
    due = (_OVERDUE * climbs.rise(last) + 3 * grain) / np.maximum(np.minimum(rate, late), 1e-9)
    rest = np.maximum(ends - last, 0)
    goes_on = (rest <= due + 1) | (climbs.busy_rest <= due) & (rest <= _LONGEST_IDLE * cells)
    goes_on &= (climbs.steps >= _LEAST_STEPS) & (middle < last) & (pace >= _LEAST_PACE)
    trend = np.select(
        [
            goes_on & (pace < _STEADY_PACE),
            goes_on & (ends + 1 - onset < _STEADY_SPAN * cells),
            goes_on,
            (climbs.steps > 1) & (onset >= _START_UP * cells),
        ],
        [Trend.SLOWING, Trend.RECENT, Trend.STEADY, Trend.STOPPED],
    )
    whole = climbs.before(last) + climbs.rise(last) - climbs.before(onset)
    grown = np.where(goes_on, np.minimum(whole, rate * (cells - onset)), whole)
    return Fits(trend, rate, grown, onset, last, climbs.steps)


class _Climbs:
    """The latest climb of each curve. Arguments and results have an entry for each curve."""

    def __init__(self, curves: Floats, ends: Ints, active: Flags) -> None:
        cell, self._row = np.arange(curves.shape[1]), np.arange(len(curves))
        self._rises: Floats = np.where(cell <= ends[:, None], np.diff(curves, prepend=0), 0.0)
        self._before: Floats = np.cumsum(self._rises, axis=1) - self._rises
        is_step = self._rises > 0
        self._latest = np.maximum.accumulate(is_step * cell, axis=1)
        self.last: Ints = self._latest[:, -1]
        ahead = np.where(is_step, cell, self.last[:, None])[:, ::-1]
        self._earliest = np.minimum.accumulate(ahead, axis=1)[:, ::-1]
        self._busy = busy = np.cumsum(active)
        self.busy_rest = busy[np.maximum(ends, self.last)] - busy[self.last]
        # The rests of a buffer that doubles grow longer, so none of them begins a new climb.
        rest = busy - busy[np.roll(self._latest, 1, axis=1)]
        next_rest = np.roll(self._earliest, -1, axis=1) - cell
        begins = is_step & (rest > _LONG_REST * len(cell)) & (rest > 2 * next_rest)
        begins &= (cell > 0) & (cell < self.last[:, None])
        self.onset: Ints = np.maximum(is_step.argmax(axis=1), (begins * cell).max(axis=1))
        self.steps: Ints = (is_step & (cell >= self.onset[:, None])).sum(axis=1)

    def step_at(self, cell: Ints) -> Ints:
        """The latest step up to that cell."""
        step: Ints = self._latest[self._row, cell]
        return step

    def step_after(self, cell: Ints) -> Ints:
        """Or the last step."""
        step: Ints = self._earliest[self._row, np.minimum(cell + 1, self.last)]
        return step

    def before(self, step: Ints) -> Floats:
        level: Floats = self._before[self._row, step]
        return level

    def rise(self, step: Ints) -> Floats:
        rise: Floats = self._rises[self._row, step]
        return rise

    def duty(self, start: Ints, end: Ints) -> Floats:
        """The share of the cells in between in which the program worked."""
        duty: Floats = (self._busy[end] - self._busy[start] + 1) / (end - start + 1)
        return duty

    def rate(self, start: Ints, end: Ints) -> Floats:
        rate: Floats = (self.before(end) - self.before(start)) / np.maximum(end - start, 1)
        return rate
