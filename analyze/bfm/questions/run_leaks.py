"""The leaks of all the processes of a run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from bfm.errors import TraceError
from bfm.model.run import BadFree, Run, Scan
from bfm.model.trace import MAX_BAD_FREES
from bfm.questions import doubts
from bfm.questions.leaks import KINDS, Charged, Leaks, caused_by, in_order, leaks, rank_of
from bfm.questions.processes import Process
from bfm.questions.run_scope import RunScope
from bfm.questions.scope import Scope
from bfm.questions.sums import Addend, Sum, addend
from bfm.questions.suppressions import Suppression
from bfm.questions.undecided import Undecided

_STATE = ("bytes", "bytes_error", "blocks")
_LOST = (*_STATE, "hanging_bytes", "hanging_blocks", "caused_bytes")


@dataclass(frozen=True)
class Options:
    suppressions: Sequence[Suppression] = ()
    unasked_scans: bool = True  # whether they count
    pids: frozenset[tuple[str, int]] = frozenset()  # with their hosts, if there are several traces

    @classmethod
    def of(
        cls, run: RunScope, suppressions: Sequence[Suppression], unasked_scans: bool = True
    ) -> "Options":
        pids = frozenset((p.host, p.pid) for p in run.processes if len(run.processes) > 1)
        return cls(suppressions, unasked_scans, pids)


@dataclass(frozen=True)
class ProcessLeaks:
    """One process's answer, without its chains."""

    run: Run
    scan: Scan | None
    time: float
    bytes: dict[str, float]  # by kind
    suppressed_bytes: float
    unused_suppressions: list[str]
    bad_frees: list[BadFree]
    undecided: Undecided
    doubts: list[str]  # what the trace was not told of
    warnings: list[str]  # what is missing from the file


@dataclass(frozen=True)
class RunLeaks:
    scope: Scope  # of the process that leaks most
    leaks: Leaks  # of all
    processes: dict[Process, ProcessLeaks]  # in order of what they leak


def run_leaks(run: RunScope, options: Options) -> RunLeaks:
    if len(run.processes) == 1:
        ((process, answer),) = run.map(partial(leaks_within_run, options))
        scope = run.scope(process)
        return RunLeaks(scope, answer, {process: _outline(scope, answer)})
    sums: dict[str, Sum] = {}
    leaders = {kind: Sum(_figures(kind)) for kind in ("lost", "unfreed")}
    found = {}
    for process, (outline, by_kind, lines) in run.map(partial(_part, options)):
        found[process] = outline
        for kind, part in by_kind.items():
            sums.setdefault(kind, Sum(_figures(kind))).add(process, part)
        leaders["lost" if outline.scan else "unfreed"].add(process, lines)
    if not found:
        raise TraceError(run.unread[-1])
    found = dict(sorted(found.items(), key=lambda item: _gravity(item[1]), reverse=True))
    total = _total(run, sums, leaders, list(found.values()))
    return RunLeaks(run.scope(next(iter(found))), total, found)


def leaks_within_run(options: Options, scope: Scope) -> Leaks:
    """Without a scan, a process is not charged with what is gone or is another's: with what it
    held when exec replaced it, or inherited from a parent that is counted too."""
    run, charged = scope.trace.run, Charged.ALL
    if options.pids and run.ending == "exec" and scope.end == scope.trace.seconds:
        charged = Charged.NOTHING
    elif run.inherited_bytes and (run.host, run.parent_pid) in options.pids:
        charged = Charged.OWN
    return leaks(scope, options.suppressions, None, options.unasked_scans, charged)


def _part(options: Options, scope: Scope) -> tuple[ProcessLeaks, dict[str, Addend], Addend]:
    answer, program = leaks_within_run(options, scope), scope.trace.run.program
    by_kind = {
        kind: addend(tally, _figures(kind), rank_of(tally), program)
        for kind, tally in answer.tallies.items()
    }
    lines = answer.lines
    assert lines
    names = _figures("lost" if answer.scan else "unfreed")
    return _outline(scope, answer), by_kind, addend(lines, names, caused_by(lines), program)


def _outline(scope: Scope, answer: Leaks) -> ProcessLeaks:
    reasons = doubts.paused(scope) + doubts.unseen(scope)
    return ProcessLeaks(
        run=scope.trace.run,
        scan=answer.scan,
        time=answer.time,
        bytes={kind: listing.totals["bytes"] for kind, listing in answer.by_kind.items()},
        suppressed_bytes=answer.suppressed_bytes,
        unused_suppressions=answer.unused_suppressions,
        bad_frees=[replace(bad, pid=scope.trace.run.pid) for bad in answer.bad_frees],
        undecided=answer.undecided,
        doubts=[doubt.reason for doubt in reasons],
        warnings=scope.trace.warnings,
    )


def _total(
    run: RunScope, sums: dict[str, Sum], leaders: dict[str, Sum], parts: list[ProcessLeaks]
) -> Leaks:
    top, by = run.selection.top, run.selection.group_by
    scan = next((part.scan for part in parts if part.scan), None)
    # An image that exec replaced has no scan and nothing unfreed, and must not add that kind.
    kinds = [
        k for k in KINDS if k in sums and (k != "unfreed" or not scan or sums[k].totals["bytes"])
    ]
    by_kind = {kind: sums[kind].listing(top, by, kind) for kind in kinds}
    lines = leaders["lost" if scan else "unfreed"].listing(1, "line" if by == "chain" else by)
    unused = [set(part.unused_suppressions) for part in parts]
    return Leaks(
        time=parts[0].time,
        scan=scan,
        listing=in_order(by_kind, top),
        by_kind=by_kind,
        leader=next((row for row in lines if not row.chain.is_remainder), None),
        suppressed_bytes=sum(part.suppressed_bytes for part in parts),
        unused_suppressions=[
            name for name in parts[0].unused_suppressions if all(name in each for each in unused)
        ],
        bad_frees=[bad for part in parts for bad in part.bad_frees][:MAX_BAD_FREES],
        undecided=Undecided(
            sum(part.undecided.missing for part in parts),
            sum(part.undecided.excess for part in parts),
        ),
    )


def _gravity(part: ProcessLeaks) -> tuple[float, ...]:
    return tuple(part.bytes.get(kind, 0) for kind in KINDS)


def _figures(kind: str) -> tuple[str, ...]:
    return _LOST if kind == "lost" else _STATE
