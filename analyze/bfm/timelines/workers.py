"""The totals of a run's running processes, with like workers together: for `bfm top`."""

from dataclasses import dataclass
from functools import partial

from bfm.model.snapshot import Memory
from bfm.model.trace import OUTLINE_TABLES, Trace
from bfm.questions.processes import Process, map_traces
from bfm.timelines.trends import Trend, total_trend

_LIKE = 2 / 3  # of the size, and of the rate, of the first in a row


@dataclass(frozen=True)
class Workers:
    processes: list[Process]
    trend: Trend  # of the first

    def is_like(self, process: Process, trend: Trend) -> bool:
        own = self.trend
        is_like_size = _LIKE * own.bytes <= trend.bytes <= own.bytes / _LIKE
        is_like_rate = trend.growth >= _LIKE * own.growth
        return process.program == self.processes[0].program and is_like_size and is_like_rate


def workers(processes: list[Process], memory: Memory, idle: list[float]) -> list[Workers]:
    """The fastest growing first, and then the largest. `idle` is as for `trends`."""
    found = map_traces(partial(_trend_of, memory), list(zip(processes, idle)), skipped=[])
    rows: list[Workers] = []
    for process, trend in sorted(found, key=lambda pair: (-pair[1].growth, -pair[1].bytes)):
        if row := next((row for row in rows if row.is_like(process, trend)), None):
            row.processes.append(process)
        else:
            rows.append(Workers([process], trend))
    return rows


def _trend_of(memory: Memory, task: tuple[Process, float]) -> tuple[Process, Trend]:
    process, idle_seconds = task
    trace = Trace(process.path, OUTLINE_TABLES)
    return process, total_trend(trace.total(trace.measured(memory)), trace.seconds + idle_seconds)
