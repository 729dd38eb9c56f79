"""A selection, applied to every process of the latest run."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from bfm.errors import UsageError
from bfm.model.trace import OUTLINE_TABLES, Trace
from bfm.questions.processes import Directory, Process, map_traces
from bfm.questions.runs import latest_run, runs
from bfm.questions.scope import Scope, Selection
from bfm.units import format_seconds, parse_duration

_Result = TypeVar("_Result")

_FILE_TIME_ERROR = 0.02  # seconds; files are stamped by a coarse clock


@dataclass(frozen=True)
class _Window:
    """Its ends in seconds since `started`, for the processes that lack the marks that name them."""

    selection: Selection
    started: float  # Unix time
    start: float
    end: float

    def overlaps(self, process: Process) -> bool:
        began = process.started - self.started
        return began < self.end and self.start < began + process.seconds

    def scope(self, trace: Trace) -> Scope:
        whole = Scope(trace, replace(self.selection, start=None, end=None))

        def own(when: str | None, seconds: float) -> str | None:
            if when in (None, "start", "end") or whole.mark(str(when)):
                return when
            seconds = round(max(seconds - (trace.run.started - self.started), 0.0), 6)
            is_own_peak = when == "peak" and seconds == round(whole.time_of("peak"), 6)
            return when if is_own_peak else repr(seconds)

        start, end = own(self.selection.start, self.start), own(self.selection.end, self.end)
        if start and end and whole.time_of(start) > whole.time_of(end):
            end = start  # it has one of the marks itself, at another time
        return Scope(trace, replace(self.selection, start=start, end=end))


class RunScope:
    """Times are those of the largest process, as in every other answer, and reach the others by the
    wall clock. A process that lacks a mark takes its time from the largest that has it.
    `processes` are those that lived in the window, the largest first.

    Raises UsageError if the window is empty: no answer about it would mean anything.
    """

    def __init__(
        self,
        directory: Directory,
        selection: Selection = Selection(),
        pid: int | None = None,
        rank: int | None = None,
        opened: Trace | None = None,
    ) -> None:
        """`opened` is the only trace of `directory`, if that has been read already."""
        self.directory, self.selection = directory, selection
        self.is_narrowed = pid is not None or rank is not None
        self.earlier_runs = 0 if self.is_narrowed else len(runs(directory.processes)) - 1
        self.processes = latest_run(directory, pid, rank).processes
        self._opened = opened
        self._scope: Scope | None = None
        self._started = self.processes[0].started
        began = min(process.started for process in self.processes)
        self._window = self._find_window()
        self.processes = self._inside_window()
        # A file that was last written before the run began is not of it.
        self.unread = [
            reason
            for path, reason in directory.unread.items()
            if not self.is_narrowed and _modified(path) >= began - _FILE_TIME_ERROR
        ]
        self.unmatched_patterns = list(selection.focus + selection.ignore)  # in what `map` has read

    def scope(self, process: Process) -> Scope:
        """The last one is kept."""
        if not (self._scope and self._scope.trace.path == process.path):
            self._scope = self._window.scope(self._opened or Trace(process.path))
        return self._scope

    def map(self, function: Callable[[Scope], _Result]) -> Iterator[tuple[Process, _Result]]:
        """On all cores. A trace that turns out to be unreadable is added to `unread`."""
        if len(self.processes) == 1:
            results = iter([_answered(function, self.scope(self.processes[0]))])
        else:
            apply = partial(_read_and_answer, function, self._window)
            results = map_traces(apply, self.processes, self.unread)
        by_path = {process.path: process for process in self.processes}
        for path, unmatched, result in results:
            self.unmatched_patterns = [p for p in self.unmatched_patterns if p in unmatched]
            yield by_path[path], result

    def _find_window(self) -> _Window:
        start, end = self.selection.start, self.selection.end
        return _Window(
            self.selection,
            self._started,
            -math.inf if start in (None, "start") else self._time_of(str(start)),
            math.inf if end in (None, "end") else self._time_of(str(end)),
        )

    def _inside_window(self) -> list[Process]:
        window, selection = self._window, self.selection
        if selection.start is None and selection.end is None:
            return self.processes
        if window.start > window.end:
            raise UsageError(f"--from {selection.start} comes after --to {selection.end}")
        inside = [p for p in self.processes if window.overlaps(p) or self._has_own_mark(p)]
        if not inside or window.start == window.end or window.end == 0:
            length = format_seconds(self._time_of("end"))
            raise UsageError(f"the window of --from and --to is empty: the run covers {length}")
        return inside

    def _has_own_mark(self, process: Process) -> bool:
        whens = {self.selection.start, self.selection.end} - {"start", "peak", "end"}
        names = [when for when in whens if when and parse_duration(when) is None]
        return (
            bool(names) and len(self.processes) > 1 and any(map(self._marks(process).mark, names))
        )

    def _marks(self, process: Process) -> Scope:
        trace = self._opened or Trace(process.path, (*OUTLINE_TABLES, "marks"))
        return Scope(trace, Selection(self.selection.memory))

    def _time_of(self, when: str) -> float:
        if when == "end":
            return max(p.started - self._started + p.seconds for p in self.processes)
        first = None
        for process in self.processes:
            scope = self._marks(process)
            if when == "peak" or scope.mark(when):
                return process.started - self._started + scope.time_of(when)
            first = first or scope
            if when == "start" or parse_duration(when) is not None:
                return parse_duration(when) or 0.0
        assert first
        return first.time_of(when)  # raises the error that lists its marks


def _answered(
    function: Callable[[Scope], _Result], scope: Scope
) -> tuple[Path, list[str], _Result]:
    return scope.trace.path, scope.unmatched_patterns, function(scope)


def _read_and_answer(
    function: Callable[[Scope], _Result], window: _Window, process: Process
) -> tuple[Path, list[str], _Result]:
    return _answered(function, window.scope(Trace(process.path)))


def _modified(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except OSError:
        return math.inf
