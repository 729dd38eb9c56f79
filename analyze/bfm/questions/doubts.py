"""Why a trace may not show all that a program held. Each reason names its remedy."""

import math
from dataclasses import dataclass

from bfm.model.frames import Role
from bfm.model.run import Run
from bfm.model.snapshot import Memory
from bfm.questions.scope import Scope
from bfm.units import format_seconds

_WHILE_IT_RUNS = "scan it while it runs, with `bfm scan PID`"
# By the trace's key `unscanned`. Each completes "it was not scanned, because ...".
_NO_SCAN = {
    "signal": f"a signal ended it: let it exit, or {_WHILE_IT_RUNS}",
    "bare_exit": "it left by a bare system call, as Go programs do: end it with C's exit, or "
    + _WHILE_IT_RUNS,
    "exec": f"exec replaced it: {_WHILE_IT_RUNS}",
    "seccomp": "its seccomp filter might have killed the scan: turn its sandbox off",
    "no_proc": "it could not read /proc: run it outside its chroot, and with a spare descriptor",
    "no_memory": "there was no spare memory or process for the scan: raise its limits",
    "busy": "its heap stayed locked, or its accountant did not answer: try again",
}


@dataclass(frozen=True)
class Doubt:
    reason: str
    most: float = math.inf  # that a figure can be too low because of it


def name_of(run: Run) -> str:
    return f"{run.program} (pid {run.pid})"


def cut_short(scope: Scope) -> list[Doubt]:
    """The end of the run is missing, so what the trace shows as held may have been freed."""
    trace = scope.trace
    if trace.run.ending == "running" and not trace.seconds:
        return [Doubt(f"{trace.path} holds nothing yet: ask again in a second")]
    return [Doubt(f"{trace.fault}: record the run again")] if trace.fault else []


def paused(scope: Scope) -> list[Doubt]:
    inside = [(s, e) for s, e in scope.trace.pauses if s <= scope.end and e > scope.start]
    if not inside:
        return []
    seconds = sum(min(end, scope.end) - max(start, scope.start) for start, end in inside)
    remedy = "record it without a pause"
    if (resumed := inside[-1][1]) < scope.end:
        remedy += (
            f", or leave it out with --from (it is over at {math.ceil(resumed * 1000) / 1000}s)"
        )
    name, length = name_of(scope.trace.run), format_seconds(seconds)
    return [Doubt(f"{name} was not traced during a pause of {length}: {remedy}")]


def unseen(scope: Scope) -> list[Doubt]:
    """Memory that the trace itself says is missing."""
    run = scope.trace.run
    causes = () if scope.memory == Memory.POOL else run.unseen
    return [Doubt(f"in {name_of(run)}, {cause}") for cause in causes]


def nameless(scope: Scope) -> list[Doubt]:
    """A --focus that finds nothing proves nothing, if the program's own functions have no names."""
    focus, trace = scope.selection.focus, scope.trace
    if not set(focus) & set(scope.unmatched_patterns):
        return []
    symbols = trace.tree.symbols
    roles = symbols.role[symbols.where_module(lambda path: path == trace.run.executable)]
    if symbols.is_installed or Role.UNNAMED_OWN not in roles or Role.OWN in roles:
        return []
    return [
        Doubt(
            f"{trace.run.program} has no symbols, so --focus cannot find its functions: "
            "run `bfm symbolize` on the trace",
            trace.peak_total(scope.memory)[1],
        )
    ]


def why_unscanned(run: Run, was_asked: bool = False) -> str | None:
    """If a scan at the end was asked for. Older traces do not say so themselves."""
    if not (run.scan_asked or was_asked) or run.ending == "running":
        return None
    because = _NO_SCAN.get(run.unscanned or run.ending, run.unscanned)
    return f"{name_of(run)} was not scanned" + (f", because {because}" if because else "")
