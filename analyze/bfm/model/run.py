"""What ran, and what befell it."""

import posixpath
import re
import shlex
import signal
from dataclasses import dataclass

from bfm.model.frames import Chain

_LEAST_FLOOR_BYTES = 8192


@dataclass(frozen=True)
class Run:
    program: str
    executable: str
    command: tuple[str, ...]
    pid: int
    parent_pid: int
    host: str
    rank: int | None
    mode: str
    interval: int
    started: float  # Unix time
    inherited_bytes: int
    rss_peak_bytes: int
    bad_frees: int
    folded_below_bytes: int
    marks_dropped: int
    ending: str  # exit, signal, exec or given_up; without one, running or unknown
    ending_code: int
    id: str  # shared by the processes of one `bfm run`; empty in older traces
    floor_bytes: int  # a chain that holds more has a timeline
    scan_asked: bool
    unscanned: str  # why there was no scan at the end
    unseen: tuple[str, ...]  # sentences on memory that is known to be missing
    stop_signal: int  # with which `bfm run` was told to stop it
    oom_killed: bool
    # These are 0 or empty in older traces.
    memory_limit_bytes: int  # of its cgroup
    machine_memory_bytes: int
    age_period: float  # seconds
    residency: str  # `measured`, or why not

    @classmethod
    def from_info(cls, info: dict[str, str], being_written: bool) -> "Run":
        def number(key: str) -> int:
            text = info.get(key, "")
            return int(text) if re.fullmatch(r"-?[0-9]{1,19}", text) else 0

        return cls(
            program=info.get("program") or "unknown",
            executable=info.get("executable", ""),
            command=tuple(info.get("command_line", "").removesuffix("\0").split("\0")),
            pid=number("pid"),
            parent_pid=number("parent_pid"),
            host=info.get("host", ""),
            rank=number("rank") if "rank" in info else None,
            mode=info.get("mode") or "unknown",
            interval=max(number("interval"), 0),
            started=number("start_unix_us") / 1e6,
            inherited_bytes=number("inherited_bytes"),
            rss_peak_bytes=number("rss_peak_bytes"),
            bad_frees=number("bad_frees"),
            folded_below_bytes=number("folded_below_bytes"),
            marks_dropped=number("marks_dropped"),
            ending=info.get("ending") or ("running" if being_written else "unknown"),
            ending_code=number("ending_code"),
            id=info.get("run", ""),
            floor_bytes=max(number("floor_bytes"), _LEAST_FLOOR_BYTES),
            scan_asked=bool(number("scan_asked")),
            unscanned=info.get("unscanned", ""),
            unseen=tuple(info.get("unseen", "").splitlines()),
            stop_signal=number("stop_signal"),
            oom_killed=bool(number("oom_killed")),
            memory_limit_bytes=max(number("memory_limit_bytes"), 0),
            machine_memory_bytes=max(number("machine_memory_bytes"), 0),
            age_period=max(number("age_period_us"), 0) / 1e6,
            residency=info.get("residency", ""),
        )

    @property
    def command_line(self) -> str:
        return shlex.join((posixpath.basename(self.command[0]) or self.program, *self.command[1:]))

    @property
    def ending_text(self) -> str:
        """Completes the sentence "The program ..."."""
        if self.oom_killed:
            return "was killed by the OOM killer"
        if self.ending == "exit":
            asked = f" on {_signal_name(self.stop_signal)}" if self.stop_signal else ""
            return f"exited with status {self.ending_code}{asked}"
        if self.ending == "signal":
            return f"was killed by {_signal_name(self.ending_code)}"
        return {
            "exec": "was replaced by exec",
            "running": "is still running",
            "given_up": "outlived its accountant",
        }.get(self.ending, "has no recorded end")


@dataclass(frozen=True)
class Mark:
    time: float
    name: str
    number: int
    recorded: bool  # the trace still has every chain's amount at it


@dataclass(frozen=True)
class Scan:
    number: int
    time: float
    at_exit: bool
    threads_unknown: int
    found_bytes: int  # usable size of all lost blocks, samples or not
    found_blocks: int
    unasked: int = 0  # 1: the tracer made it of its own accord


@dataclass(frozen=True)
class BadFree:
    time: float
    kind: str  # double or invalid
    address: int
    size: int | None
    chain: Chain
    allocation: Chain | None
    pid: int | None = None  # in a list from several processes


def _signal_name(number: int) -> str:
    try:
        return signal.Signals(number).name
    except ValueError:
        return f"signal {number}" if number else "a signal"
