"""The part of a run in which its program worked, and what it held when that ended."""

from functools import cached_property

import numpy as np

from bfm.arrays import Flags, Floats
from bfm.model.series import Series
from bfm.model.snapshot import Memory, Snapshot
from bfm.questions.scope import Scope

CELLS = 64

_NEGLIGIBLE = 0.02  # of the peak
_EARLIEST_TEARDOWN = 0.3  # of the window


class WorkingLife:
    """From a scope's first allocation to its end, or to the teardown of a finished program."""

    def __init__(self, scope: Scope) -> None:
        self.scope, trace = scope, scope.trace
        self.start, self.end = scope.active_start, scope.end
        if trace.complete and scope.end == trace.seconds:
            self.end = _start_of_teardown(trace.total(scope.memory), self.start, self.end)
        self.seconds = max(self.end - self.start, 1e-6)
        self.edges = np.linspace(self.start, self.end, CELLS + 1)

    @cached_property
    def last_state(self) -> Snapshot:
        """A recorded snapshot is better than the timelines, and growth often ends at the peak."""
        trace, memory = self.scope.trace, self.scope.memory
        if self.end == trace.seconds:
            return trace.end(memory)
        if abs(trace.peak_total(memory)[0] - self.end) < self.seconds / CELLS:
            return trace.peak(memory)
        return trace.at(memory, self.end)

    def activity(self, edges: Floats) -> Flags:
        """The cells in which the program allocated or freed."""
        totals = (self.scope.trace.total(memory) for memory in (Memory.HEAP, self.scope.memory))
        moves = [np.diff(np.searchsorted(total.time, edges)) > 0 for total in totals]
        active: Flags = moves[0] | moves[1]
        return active


def _start_of_teardown(total: Series, start: float, end: float) -> float:
    """When a finished program began the last fall of its total, in which it allocated little."""
    rows = total.rows((total.time > start) & (total.time <= end))
    if not len(rows):
        return end
    before = np.append(total.value_at(start), rows.bytes[:-1])
    rises = np.maximum(rows.bytes - before, 0) + rows.high - np.maximum(rows.bytes, before)
    later_rises = np.cumsum(np.maximum(rises, 0)[::-1])[::-1]
    # The first row of the stretch still belongs to the work before it.
    first = max(int((later_rises > _NEGLIGIBLE / 2 * rows.high.max()).sum()) - 1, 0)
    falls = first + np.flatnonzero(rows.bytes[first:] < (1 - _NEGLIGIBLE) * rows.high[first:].max())
    falls = falls[falls >= first + rows.high[first:].argmax()]
    if not len(falls):
        return end
    began = float(rows.start[falls[0]])
    is_late = began - start > _EARLIEST_TEARDOWN * (end - start)
    return max(began - 1e-6, start) if is_late else end
