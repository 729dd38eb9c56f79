"""The part of a trace that a question is about."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bfm.arrays import Flags
from bfm.errors import UsageError
from bfm.model.run import Mark
from bfm.model.series import Series
from bfm.model.snapshot import Memory, Snapshot
from bfm.model.trace import Trace
from bfm.questions.patterns import frames_matching
from bfm.questions.undecided import SmallChains, Undecided
from bfm.terminal import shorten
from bfm.units import format_seconds, parse_duration

GROUPINGS = ("chain", "function", "line", "module", "thread", "label")

# Times are shown to three digits, so one that was copied from a report may overshoot by this much.
_ROUNDING = 1.005


@dataclass(frozen=True)
class Selection:
    """What the user chose, for any trace."""

    memory: Memory = Memory.HEAP
    group_by: str = "chain"
    fold_recursion: bool = True
    fold_imports: bool = True
    focus: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    start: str | None = None  # a WHEN
    end: str | None = None
    top: int = 0  # 0: all


class Scope:
    """A selection, applied to one trace. The window runs from `start` to `end` seconds."""

    def __init__(self, trace: Trace, selection: Selection = Selection()) -> None:
        self.trace = trace
        self.selection = selection
        self.memory = trace.measured(selection.memory)
        self.start = 0.0 if selection.start is None else self.time_of(selection.start)
        self.end = trace.seconds if selection.end is None else self.time_of(selection.end)
        if self.start > self.end:
            raise UsageError(f"--from {selection.start} comes after --to {selection.end}")

    def with_memory(self, memory: Memory) -> "Scope":
        """The same window, although `peak` is another instant for each kind."""
        if memory == self.selection.memory:
            return self
        start, end = (
            repr(seconds) if when == "peak" else when
            for when, seconds in (
                (self.selection.start, self.start),
                (self.selection.end, self.end),
            )
        )
        return Scope(self.trace, replace(self.selection, memory=memory, start=start, end=end))

    @property
    def is_whole_run(self) -> bool:
        return self.start == 0 and self.end == self.trace.seconds

    @property
    def active_start(self) -> float:
        """The window's start, or the first allocation: loading can take most of a short run."""
        first = self.trace.total(self.memory).start[:1]
        return min(max(self.start, float(first.sum()) - 1e-6), self.end)

    @property
    def is_filtered(self) -> bool:
        return bool(self.selection.focus or self.selection.ignore)

    @cached_property
    def kept(self) -> Flags:
        """For each chain id, whether --focus and --ignore let it through. 0 is the remainder."""
        if not self.is_filtered:
            return np.ones(len(self.trace.tree), dtype=bool)
        return self.small_chains.kept

    def undecided(self, snapshot: Snapshot) -> Undecided:
        return self.small_chains.undecided(snapshot) if self.is_filtered else Undecided()

    @cached_property
    def small_chains(self) -> SmallChains:
        kept = np.ones(len(self.trace.tree), dtype=bool)
        if self.selection.focus:
            kept = self._passing_through(self.selection.focus)
        if self.selection.ignore:
            kept &= ~self._passing_through(self.selection.ignore)
        return SmallChains(self.trace, self.memory, kept)

    @cached_property
    def _matches(self) -> dict[str, Flags]:
        patterns = self.selection.focus + self.selection.ignore
        return {text: frames_matching(self.trace.tree.symbols, text) for text in patterns}

    @property
    def unmatched_patterns(self) -> list[str]:
        return [pattern for pattern, frames in self._matches.items() if not frames.any()]

    def _passing_through(self, patterns: tuple[str, ...]) -> Flags:
        frames = np.logical_or.reduce([self._matches[pattern] for pattern in patterns])
        return self.trace.tree.passing_through(frames)

    @cached_property
    def series(self) -> Series:
        """The timelines of the kept chains, over the whole run."""
        series = self.trace.series(self.memory)
        return series.rows(self.kept[series.chain]) if self.is_filtered else series

    def time_of(self, when: str) -> float:
        """`peak` and `end` are those of the whole run."""
        if when == "peak":
            return self.trace.peak_total(self.memory)[0]
        if when == "end":
            return self.trace.seconds
        if mark := self.mark(when):
            return mark.time
        seconds = 0.0 if when == "start" else parse_duration(when)
        if seconds is None:
            names = ", ".join(dict.fromkeys(mark.name for mark in self.trace.marks))
            marks = f"a mark ({shorten(names, 200)})" if names else "a mark (this trace has none)"
            raise UsageError(
                f"'{when}' is not an instant: use peak, end, seconds, a time like 1h30m, or {marks}"
            )
        return min(seconds, self.trace.seconds)

    def snapshot(self, when: str) -> Snapshot:
        """Every chain, kept or not. `peak` and `end` are those of the window."""
        if when == "peak":
            time, _ = self.trace.peak_total(self.memory)
            if self.is_whole_run or self.start <= time <= self.end:
                return self.trace.peak(self.memory)
            return self.trace.highest(self.memory, self.start, self.end)
        if when == "end":
            return self.instant(self.selection.end or "end")
        time = self.time_of(when)
        asked = time if self.mark(when) else parse_duration(when) or 0.0
        if asked > self.trace.seconds * _ROUNDING + 0.001 and not self.mark(when):
            raise UsageError(
                f"{when} is after the end of the trace, at {format_seconds(self.trace.seconds)}"
            )
        if not self.is_whole_run and not self.start <= time <= self.end:
            raise UsageError(f"{when} lies outside the window of --from and --to")
        return self.instant(when)

    def instant(self, when: str) -> Snapshot:
        """Whatever the window."""
        if when == "peak":
            return self.trace.peak(self.memory)
        if when != "end" and (mark := self.mark(when)):
            return self.trace.at_mark(self.memory, mark)
        time = self.time_of(when)
        if time >= self.trace.seconds:
            return self.trace.end(self.memory)
        if time == self.trace.peak_total(self.memory)[0]:
            return self.trace.peak(self.memory)
        return self.trace.at(self.memory, time)

    def mark(self, when: str) -> Mark | None:
        """The last mark of that name; `NAME#2` is the second, and `mark:end` one named `end`."""
        for text in (when, when.removeprefix("mark:")):
            name, _, ordinal = text.rpartition("#")
            if named := [mark for mark in self.trace.marks if mark.name == text]:
                return named[-1]
            named = [mark for mark in self.trace.marks if mark.name == name]
            if ordinal.isdecimal() and len(ordinal) < 10 and 1 <= int(ordinal) <= len(named):
                return named[int(ordinal) - 1]
        return None
