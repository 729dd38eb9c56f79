"""Tells lasting growth from a cache that levels off, a sawtooth and a constant table.

A timeline is cut into cells, and each cell has the most that was held in it. The *floor* at a cell
is the least of these from there on: what is never given back. Growth is a floor that climbs in
several steps, as fast late as earlier, and has not come to rest.
"""

from dataclasses import dataclass

import numpy as np

from bfm.arrays import Flags, Floats, Ints
from bfm.model.series import Series

CELLS = 64
_CELL = np.arange(CELLS)

# Shares of the window.
_WARM_UP = 0.1  # what is given back in it does not count against growth
_SHUTDOWN = 0.15  # a final fall in it is the program cleaning up
_PHASE_REST = 0.2
_LEAST_SEEN = 0.6  # before the last tooth of a saw
_STEADY_SPAN, _LEAST_SPAN = 0.4, 0.15  # from the onset to the end
_STEADY_REST, _LONGEST_REST = 0.15, 0.35  # after the last step

# The rate in the last third of the climb, over that in the middle third.
_STEADY_PACE, _LEAST_PACE = 0.55, 0.15
_LEAST_STEPS = 4
_LEAST_ROUNDS = 3
_BRIEF_BURSTS, _SEPARATE_BURSTS = 0.25, 0.4  # of the climb
_STANDARD_ERRORS = 3
_LEAST_GAIN = 0.6  # of the deepest fall
_DOUBLING = 1.4


@dataclass(frozen=True)
class Trends:
    """A row for each timeline. The figures mean something only where `grows` is set."""

    grows: Flags
    steady: Flags
    slowing: Flags
    in_rounds: Flags  # it rose in separate bursts, early and late, whether or not it `grows`
    rate: Floats  # bytes per cell
    grown: Floats
    span: Floats  # share of the window
    level: Floats  # at the end


def start_of_teardown(total: Series, start: float, end: float) -> float:
    """When a finished program began the last fall of its total, in which it allocated little."""
    rows = total.rows((total.time > start) & (total.time <= end))
    if not len(rows):
        return end
    before = np.append(total.value_at(start), rows.bytes[:-1])
    rises = np.maximum(rows.bytes - before, 0) + rows.high - np.maximum(rows.bytes, before)
    later_rises = np.cumsum(np.maximum(rises, 0)[::-1])[::-1]
    # The first row of the stretch still belongs to the work before it.
    first = max(int((later_rises > 0.01 * rows.high.max()).sum()) - 1, 0)
    falls = first + np.flatnonzero(rows.bytes[first:] < 0.98 * rows.high[first:].max())
    falls = falls[falls >= first + rows.high[first:].argmax()]
    if not len(falls):
        return end
    began = float(rows.start[falls[0]])
    is_late = began - start > 0.3 * (end - start)
    return max(began - 1e-6, start) if is_late else end


class _Floors:
    """The floor of each timeline, and its steps. Every attribute has a row for each timeline."""

    def __init__(self, levels: Floats, active: Flags, grain: float) -> None:
        self._floor = np.minimum.accumulate(levels[:, ::-1], axis=1)[:, ::-1]
        self._row = np.arange(len(levels))
        self.onset = np.argmax(self._floor > 0, axis=1)
        self.deepest_fall, self.end = _deepest_fall_and_end(levels, self._floor)
        is_step = (np.diff(self._floor, axis=1, prepend=0) > 0) & (_CELL <= self.end[:, None])
        self._latest_step = np.maximum.accumulate(np.where(is_step, _CELL, 0), axis=1)
        self.final = self._floor[:, -1]
        self.last = self.step_at(self.end)
        self.second_last = self.step_at(self.last - 1)
        self.third_last = self.step_at(self.second_last - 1)
        third, second = self.at(self.third_last), self.at(self.second_last)
        self.doubles = (self.at(self.last) >= _DOUBLING * second) & (second >= _DOUBLING * third)
        self.few_samples = self.at(self.last) < 3 * grain * is_step.sum(axis=1)
        may_rest = self.doubles | self.few_samples
        self.onset = np.where(may_rest, self.onset, self._latest_onset(is_step, active))
        self.steps = (is_step & (_CELL >= self.onset[:, None])).sum(axis=1)
        self.is_step = is_step
        climb = self.last - self.onset
        self.middle = self.step_at(self.onset + 2 * climb // 3)
        self.first = self.step_at(np.minimum(self.onset + climb // 3, self.middle - 1))

    def _latest_onset(self, is_step: Flags, active: Flags) -> Ints:
        """After a long rest in a busy program, a climb is a new phase and no longer the old one."""
        busy = np.cumsum(active)
        previous = np.roll(self._latest_step, 1, axis=1)
        mean_gap = (self.last - self.onset) / np.maximum(is_step.sum(axis=1) - 1, 1)
        is_long = busy - busy[previous] > np.maximum(_PHASE_REST * CELLS, 1.5 * mean_gap)[:, None]
        resumes = is_step & is_long & (_CELL > self.onset[:, None])
        onset: Ints = np.maximum(self.onset, (resumes * _CELL).max(axis=1))
        return onset

    def step_at(self, cell: Ints) -> Ints:
        """The latest step up to that cell."""
        step: Ints = self._latest_step[self._row, np.maximum(cell, self.onset)]
        return step

    def at(self, cell: Ints) -> Floats:
        floor: Floats = self._floor[self._row, cell]
        return floor

    def rate(self, start: Ints, end: Ints) -> Floats:
        """Taken between steps, a buffer that doubles reads as the line that it follows."""
        rate: Floats = (self.at(end) - self.at(start)) / np.maximum(end - start, 1)
        return rate


def fit_trends(levels: Floats, active: Flags, finished: bool, grain: float) -> Trends:
    """`levels` is timelines by CELLS, and `active` flags the cells in which the total moved.

    `grain` is the sampling interval, or 0 if the levels are exact.
    """
    floors = _Floors(_without_final_fall(levels) if finished else levels, active, grain)
    height = floors.at(floors.last)
    gain = height - floors.at(floors.first)
    pace, usual_rest = _pace(floors, grain), _usual_rest(floors)
    rest, span = floors.end - floors.last, (floors.end + 1 - floors.onset) / CELLS

    grows = (floors.steps >= _LEAST_STEPS) & (floors.first < floors.middle)
    # A few short bursts are a few steps, however many cells each happens to touch.
    bursts, busy_share = _bursts(floors.is_step & (_CELL >= floors.onset[:, None]))
    grows &= (bursts >= _LEAST_STEPS) | (busy_share >= _BRIEF_BURSTS)
    grows &= (pace >= _LEAST_PACE) & (span >= _LEAST_SPAN) & (floors.end >= _LEAST_SEEN * CELLS)
    grows &= rest <= np.maximum(_LONGEST_REST * CELLS, usual_rest)
    # Where memory also goes, the gain must stand out from its falls and from sampling noise.
    noise = np.maximum(
        _LEAST_GAIN * floors.deepest_fall, _STANDARD_ERRORS * np.sqrt(grain * height)
    )
    grows &= (floors.deepest_fall == 0) | (gain >= noise)

    slowing = (pace < _STEADY_PACE) | (rest > np.maximum(_STEADY_REST * CELLS, usual_rest))
    steady = grows & ~slowing & (span >= _STEADY_SPAN)
    rate = floors.rate(floors.first, floors.last)
    grown = np.minimum(height, rate * (floors.last + 1 - floors.onset))
    return Trends(grows, steady, slowing, _in_rounds(floors), rate, grown, span, floors.final)


def _in_rounds(floors: _Floors) -> Flags:
    """Long rests belong to rounds, so they count from the first step and not from the onset."""
    halfway = floors.at(np.full_like(floors.last, CELLS // 2)) / np.maximum(floors.final, 1)
    rounds, busy_share = _bursts(floors.is_step)
    in_rounds: Flags = (rounds >= _LEAST_ROUNDS) & (busy_share < _SEPARATE_BURSTS)
    in_rounds &= (halfway > 0.2) & (halfway < 0.8) & ~floors.few_samples
    return in_rounds


def _bursts(is_step: Flags) -> tuple[Ints, Floats]:
    """The runs of adjacent steps, and their share of the cells from the first to the last."""
    count = (np.diff(is_step.astype(np.int8), axis=1, prepend=0) > 0).sum(axis=1)
    span = CELLS - is_step.argmax(axis=1) - is_step[:, ::-1].argmax(axis=1)
    return count, is_step.sum(axis=1) / span


def _pace(floors: _Floors, grain: float) -> Floats:
    first, middle, last = floors.first, floors.middle, floors.last
    chance = 1.5 * np.sqrt(grain * (floors.at(middle) - floors.at(first)))
    late = floors.rate(middle, last) + chance / np.maximum(last - middle, 1)
    # A stall of the whole program, after which the climb goes on as before, is no slowing.
    recent = floors.step_at(floors.third_last - 1)
    late = np.maximum(late, floors.rate(recent, last) * (recent > middle))
    pace = late / np.maximum(floors.rate(first, middle), 1e-9)
    # Too few steps time a buffer that doubles, but each shows that all of it was used up.
    return np.where(floors.doubles, np.maximum(pace, 1), pace)


def _usual_rest(floors: _Floors) -> Floats:
    """The cells that may pass before the next step is overdue."""
    gap = floors.last - floors.second_last
    widening = np.clip(gap / np.maximum(floors.second_last - floors.third_last, 1), 1, 2)
    mean_gap = (floors.last - floors.onset) / np.maximum(floors.steps, 1)
    rest: Floats = np.maximum(1.2 * gap * widening, floors.few_samples * 4 * mean_gap)
    return rest


def _without_final_fall(levels: Floats) -> Floats:
    top = CELLS - 1 - levels[:, ::-1].argmax(axis=1)
    highest = levels.max(axis=1)
    falls = (top >= (1 - _SHUTDOWN) * CELLS) & (levels[:, -1] < highest / 2)
    return np.where(falls[:, None] & (_CELL > top[:, None]), highest[:, None], levels)


def _deepest_fall_and_end(levels: Floats, floor: Floats) -> tuple[Floats, Ints]:
    """The deepest fall, and the last cell that counts.

    Where the falls are large, the climb after the last of them is only another tooth of the saw.
    """
    settled = levels[:, round(_WARM_UP * CELLS) :]
    below_high = np.maximum.accumulate(settled, axis=1) - settled
    deepest_fall = below_high.max(axis=1)
    last_trough = CELLS - 1 - np.argmax(below_high[:, ::-1] >= 0.6 * deepest_fall[:, None], axis=1)
    is_sawtooth = deepest_fall > 0.2 * (floor[:, -1] - floor[:, CELLS // 3])
    return deepest_fall, np.where(is_sawtooth, last_trough, CELLS - 1)
