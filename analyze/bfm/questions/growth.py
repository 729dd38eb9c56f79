"""Who keeps growing, in every process of a run, even if all is freed at exit."""

from dataclasses import dataclass, replace
from functools import partial

from bfm.model.snapshot import RESIDENT_KINDS, Memory
from bfm.questions.growers import Grower, growers_of
from bfm.questions.listing import Listing, Row
from bfm.questions.outlook import Outlook, Pace, outlook, pace
from bfm.questions.processes import Process
from bfm.questions.run_scope import RunScope
from bfm.questions.scope import Scope

_Key = tuple[object, ...]


@dataclass(frozen=True)
class Growth:
    """A row's kind is its trend. What like processes have in common is one row, with the figures of
    the one that grew most. `scope` and the three figures are of the first row's process."""

    scope: Scope
    start: float
    end: float  # before a finished program's teardown
    held_bytes: float  # by all chains, growing or not, at the end
    listing: Listing
    outlook: Outlook | None
    has_ages: bool


@dataclass(frozen=True)
class _OfProcess:
    leading: list[Grower]
    others: int
    others_bytes: float
    start: float
    end: float
    pace: Pace
    has_ages: bool


def growth(run: RunScope, limit: int | None = None) -> Growth:
    parts = dict(run.map(partial(_of_process, run.selection.top)))
    alike: dict[_Key, list[tuple[Grower, Process]]] = {}
    for process, part in parts.items():
        for place, grower in enumerate(part.leading):
            key = _key(process, grower) if len(parts) > 1 else (place,)
            alike.setdefault(key, []).append((grower, process))
    leaders = [(*max(pairs, key=lambda pair: _rank(pair[0])), pairs) for pairs in alike.values()]
    leaders.sort(key=lambda leader: _rank(leader[0]), reverse=True)
    rows = [
        _row(grower, process if len(parts) > 1 else None, len({p for _, p in pairs}))
        for grower, process, pairs in leaders
    ]
    first = leaders[0][1] if leaders else next(iter(parts), run.processes[0])
    part = parts.get(first) or _of_process(0, run.scope(first))
    totals = {
        "bytes": sum(round(row.figures["bytes"]) for row in rows) + part.others_bytes,
        "bytes_per_second": sum(row.figures["bytes_per_second"] for row in rows),
    }
    shown = rows[: run.selection.top or None]
    return Growth(
        scope=run.scope(first),
        start=part.start,
        end=part.end,
        held_bytes=part.pace.held,
        listing=Listing(lambda: iter(shown), totals, len(rows) + part.others),
        outlook=outlook([one.pace for one in parts.values()] or [part.pace], limit),
        has_ages=part.has_ages,
    )


def _of_process(top: int, scope: Scope) -> _OfProcess:
    kinds = (*RESIDENT_KINDS, Memory.ALL) if scope.selection.memory == Memory.ALL else None
    growers = growers_of(scope, kinds or (scope.memory,))
    leading = [of_kind.row(row) for of_kind in growers for row in of_kind.order[: top or None]]
    held = sum(float(of_kind.held_by_rows.round().sum()) for of_kind in growers)
    return _OfProcess(
        leading=leading,
        others=sum(map(len, growers)) - len(leading),
        others_bytes=held - sum(round(grower.figures["bytes"]) for grower in leading),
        start=growers[0].life.start,
        end=growers[0].life.end,
        pace=pace(growers, scope.memory),
        has_ages=growers[0].has_ages,
    )


def _key(process: Process, grower: Grower) -> _Key:
    return (process.program, grower.memory, *(frame.label for frame in grower.chain.path))


def _rank(grower: Grower) -> tuple[int, float]:
    return grower.trend, grower.figures["grown_bytes"]


def _row(grower: Grower, process: Process | None, processes: int) -> Row:
    words = {"memory": grower.memory.label, "evidence": grower.evidence.label}
    row = Row(grower.chain, grower.figures, grower.trend.label, words=words)
    if process is None:
        return row
    return replace(row, figures={**row.figures, "processes": processes}, process=process)
