"""Keeps track of the traces at a path while programs come, write and go."""

import os
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from bfm.errors import TraceError
from bfm.model.trace import Trace
from bfm.questions.processes import Directory, Process, list_processes, trace_files
from bfm.questions.scope import Scope, Selection
from bfm.timelines.workers import Workers, workers

_WRITE_SECONDS = 2

_Stamp = tuple[int, int, int]  # a file's inode, size and time of change


def is_running(process: Process) -> bool:
    return process.ending == "running"


def idle_seconds(process: Process) -> float:
    """How long a running program's trace has stood still, beyond the usual pause between writes."""
    age = time.time() - _stamp(process.path)[2] / 1e9
    return max(age - _WRITE_SECONDS, 0) if is_running(process) else 0


class Follower:
    def __init__(self, path: Path, selection: Selection) -> None:
        self.path = path
        self.selection = selection
        self._finished: dict[Path, tuple[_Stamp, Process]] = {}

    def directory(self) -> Directory:
        """The running processes first, since the directory may hold earlier runs; then the largest.

        Raises TraceError while there is no trace that can be read.
        """
        processes, faults = [], []
        files = trace_files(self.path)
        for file in files:
            try:
                processes.append(self._outline(file))
            except TraceError as error:
                faults.append(str(error))
        self._finished = {file: self._finished[file] for file in files if file in self._finished}
        if not processes:
            raise TraceError(faults[0])
        processes.sort(key=lambda p: (not is_running(p), -p.peak_bytes, -p.started))
        return Directory(self.path, processes, [f"skipped: {fault}" for fault in faults])

    def choose(
        self, pid: int | None, rank: int | None, watched: Path | None = None
    ) -> tuple[Process, list[Workers]]:
        """The process to show, and all running ones that fit. The `watched` one is kept unless a
        process that is unlike it leads, and is also the last to be shown."""
        directory = self.directory()
        first = directory.pick(pid, rank)
        fitting = [
            p for p in directory.processes if pid in (None, p.pid) and rank in (None, p.rank)
        ]
        running = list(filter(is_running, fitting))
        rows = []
        if len(running) > 1:
            rows = workers(running, self.selection.memory, list(map(idle_seconds, running)))
        leading = rows[0].processes if rows else running or [first, *fitting]
        return next((p for p in leading if p.path == watched), leading[0]), rows

    def check(self) -> None:
        """A directory may still be empty, but anything else must be readable from the start."""
        if not os.path.isdir(self.path):
            self.directory()

    def scope(self, process: Process, **changes: Any) -> Scope:
        return Scope(Trace(process.path), replace(self.selection, **changes))

    def _outline(self, file: Path) -> Process:
        stamp = _stamp(file)
        if file in self._finished and self._finished[file][0] == stamp:
            return self._finished[file][1]
        (process,) = list_processes(file, self.selection.memory).processes
        if not is_running(process):
            self._finished[file] = (stamp, process)
        return process


def _stamp(file: Path) -> _Stamp:
    try:
        status = file.stat()
    except OSError as error:
        raise TraceError(f"cannot read {file}: {error.strerror}") from None
    return status.st_ino, status.st_size, status.st_mtime_ns
