"""The traces under a path, and the choice of one."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TypeVar

from bfm.errors import TraceError, UsageError
from bfm.model.snapshot import Memory
from bfm.model.trace import OUTLINE_TABLES, Trace
from bfm.parallel import parallel_map
from bfm.terminal import shorten

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@dataclass(frozen=True, slots=True)
class Process:
    """The outline of one trace: all that is kept of each when there are thousands."""

    path: Path
    program: str
    pid: int
    parent_pid: int
    host: str
    rank: int | None
    started: float  # Unix time
    seconds: float
    peak_bytes: int
    rss_peak_bytes: int
    inherited_bytes: int
    complete: bool
    ending: str
    ending_text: str
    run_id: str  # empty in a trace from before there was one


@dataclass(frozen=True)
class Directory:
    path: Path
    processes: list[Process]  # the largest peak first
    warnings: list[str]
    unread: dict[Path, str] = field(default_factory=dict)  # the files that were skipped, and why

    def pick(self, pid: int | None = None, rank: int | None = None) -> Process:
        """The largest that fits: after an exec, or on several hosts, a pid has several traces."""
        for process in self.processes:
            if pid in (None, process.pid) and rank in (None, process.rank):
                return process
        name, wanted = ("rank", rank) if pid is None else ("pid", pid)
        known = sorted({getattr(process, name) for process in self.processes} - {None})
        others = (
            f"it has {shorten(', '.join(map(str, known)), 120)}" if known else "it has no ranks"
        )
        raise UsageError(f"no trace in {self.path} has {name} {wanted}: {others}")


def trace_files(path: Path) -> list[Path]:
    if not os.path.isdir(path):
        return [path]
    try:
        names = [name for name in os.listdir(path) if name.endswith(".bfm")]
    except OSError as error:
        raise TraceError(f"cannot read {path}: {error.strerror}") from None
    if not names:
        raise TraceError(f"{path} holds no trace: record one with `bfm run -o {path} -- COMMAND`")
    return [path / name for name in sorted(names)]


def list_processes(path: Path, memory: Memory = Memory.HEAP) -> Directory:
    """A file that cannot be read is skipped with a warning, unless none can."""
    skipped: list[str] = []
    files = trace_files(path)
    processes = list(map_traces(partial(_outline, memory=memory), files, skipped))
    if not processes:
        raise TraceError(skipped[0])
    processes.sort(key=lambda process: (-process.peak_bytes, -process.started))
    read = {process.path for process in processes}
    unread = dict(zip((file for file in files if file not in read), skipped))
    return Directory(path, processes, [f"skipped: {reason}" for reason in skipped], unread)


def open_trace(
    path: Path, pid: int | None = None, rank: int | None = None, memory: Memory = Memory.HEAP
) -> tuple[Trace, Directory]:
    """The trace at `path`, or the largest in it that has this pid and rank."""
    files = trace_files(path)
    if len(files) > 1:
        directory = list_processes(path, memory)
        return Trace(directory.pick(pid, rank).path), directory
    trace = Trace(files[0])
    directory = Directory(path, [_process(trace, memory)], [])
    directory.pick(pid, rank)
    return trace, directory


def map_traces(
    function: Callable[[_Item], _Result], items: Sequence[_Item], skipped: list[str]
) -> Iterator[_Result]:
    """Applies a function that reads a trace, on all cores. Notes why where it could not."""
    for result in parallel_map(partial(_attempt, function), items, "reading traces"):
        if isinstance(result, TraceError):
            skipped.append(str(result))
        else:
            yield result


def _attempt(function: Callable[[_Item], _Result], item: _Item) -> _Result | TraceError:
    try:
        return function(item)
    except TraceError as error:
        return TraceError(str(error))  # without the traceback, which keeps the trace alive


def _outline(path: Path, memory: Memory) -> Process:
    return _process(Trace(path, OUTLINE_TABLES), memory)


def _process(trace: Trace, memory: Memory) -> Process:
    run, memory = trace.run, trace.measured(memory)
    return Process(
        path=trace.path,
        program=run.program,
        pid=run.pid,
        parent_pid=run.parent_pid,
        host=run.host,
        rank=run.rank,
        started=run.started,
        seconds=trace.seconds,
        peak_bytes=int(trace.peak_total(memory)[1]),
        rss_peak_bytes=run.rss_peak_bytes,
        inherited_bytes=run.inherited_bytes,
        complete=trace.complete,
        ending=run.ending,
        ending_text=run.ending_text,
        run_id=run.id,
    )
