"""Tells lasting growth from a cache that levels off, a sawtooth and a constant table.

A timeline is cut into cells, and each cell has the most that was held in it. The *floor* at a cell
is the least of these from there on: what is never given back. Growth is a floor that climbs in
several steps, as fast late as earlier, and has not come to rest.
"""

from dataclasses import dataclass

import numpy as np

from bfm.model.arrays import Flags, Floats, Ints
from bfm.model.series import Series

CELLS = 64

# Shares of the window.
_WARM_UP = 0.1  # what is given back in it does not count against growth
_SHUTDOWN = 0.15  # a final fall in it is the program cleaning up
_STEADY_SPAN, _LEAST_SPAN = 0.4, 0.15  # from the first byte to the end
_STEADY_REST, _LONGEST_REST = 0.15, 0.35  # after the last step

# The rate in the last third of the climb, over that in the middle third.
_STEADY_PACE, _LEAST_PACE = 0.55, 0.15
_LEAST_STEPS = 4
_STANDARD_ERRORS = 3


@dataclass(frozen=True)
class Trends:
    """A row for each timeline. The figures mean something only where `grows` is set."""

    grows: Flags
    steady: Flags
    slowing: Flags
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


def fit_trends(levels: Floats, finished: bool, grain: float) -> Trends:
    """`levels` is timelines by CELLS. `grain` is the sampling interval, or 0 if they are exact."""
    if finished:
        levels = _without_final_fall(levels)
    floor = np.minimum.accumulate(levels[:, ::-1], axis=1)[:, ::-1]
    onset = np.argmax(floor > 0, axis=1)
    swing, end = _swing_and_end(levels, floor)
    is_step = (np.diff(floor, axis=1, prepend=0) > 0) & (np.arange(CELLS) <= end[:, None])
    latest_step = np.maximum.accumulate(np.where(is_step, np.arange(CELLS), 0), axis=1)
    row = np.arange(len(levels))

    def step_at(cell: Ints) -> Ints:
        step: Ints = latest_step[row, np.maximum(cell, onset)]
        return step

    # Rates are taken between steps, so that a buffer that doubles reads as the line it follows.
    last = step_at(end)
    middle = step_at(onset + 2 * (last - onset) // 3)
    first = step_at(np.minimum(onset + (last - onset) // 3, middle - 1))
    late, earlier = floor[row, last] - floor[row, middle], floor[row, middle] - floor[row, first]
    late_rate = (late + 1.5 * np.sqrt(grain * earlier)) / np.maximum(last - middle, 1)
    pace = late_rate / np.maximum(earlier / np.maximum(middle - first, 1), 1e-9)

    steps = is_step.sum(axis=1)
    gap = last - step_at(last - 1)
    widening = np.clip(gap / np.maximum(last - gap - step_at(last - gap - 1), 1), 1, 2)
    usual_rest = 1.2 * gap * widening
    few_witnesses = floor[row, last] < 3 * grain * steps
    usual_rest = np.maximum(usual_rest, few_witnesses * 4 * (last - onset) / np.maximum(steps, 1))
    rest, span = end - last, (end + 1 - onset) / CELLS

    grows = (steps >= _LEAST_STEPS) & (earlier > 0) & (late + earlier >= 0.6 * swing)
    grows &= (pace >= _LEAST_PACE) & (span >= _LEAST_SPAN) & (end >= 0.6 * CELLS)
    # Where witnesses come and go, chance alone moves the level.
    grows &= (swing == 0) | (late + earlier >= _STANDARD_ERRORS * np.sqrt(grain * floor[row, last]))
    grows &= rest <= np.maximum(_LONGEST_REST * CELLS, usual_rest)
    slowing = (pace < _STEADY_PACE) | (rest > np.maximum(_STEADY_REST * CELLS, usual_rest))
    rate = (late + earlier) / np.maximum(last - first, 1)
    grown = np.minimum(floor[row, last], rate * (last + 1 - onset))
    steady = grows & ~slowing & (span >= _STEADY_SPAN)
    return Trends(grows, steady, slowing, rate, grown, span, floor[:, -1])


def _without_final_fall(levels: Floats) -> Floats:
    top = CELLS - 1 - levels[:, ::-1].argmax(axis=1)
    highest = levels.max(axis=1)
    falls = (top >= (1 - _SHUTDOWN) * CELLS) & (levels[:, -1] < highest / 2)
    return np.where(falls[:, None] & (np.arange(CELLS) > top[:, None]), highest[:, None], levels)


def _swing_and_end(levels: Floats, floor: Floats) -> tuple[Floats, Ints]:
    """The deepest fall, and the last cell that counts.

    Where the falls are large, the climb after the last of them is only another tooth of the saw.
    """
    settled = levels[:, round(_WARM_UP * CELLS) :]
    below_high = np.maximum.accumulate(settled, axis=1) - settled
    swing = below_high.max(axis=1)
    last_trough = CELLS - 1 - np.argmax(below_high[:, ::-1] >= 0.6 * swing[:, None], axis=1)
    swings = swing > 0.2 * (floor[:, -1] - floor[:, CELLS // 3])
    return swing, np.where(swings, last_trough, CELLS - 1)
