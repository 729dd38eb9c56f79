"""How long a run has until its growth reaches a limit."""

from dataclasses import dataclass
from typing import NamedTuple

from bfm.model.run import Run
from bfm.model.snapshot import Layer, Memory
from bfm.questions.growers import Growers

_AT_THE_END = 0.9  # of the run: a process that worked until then shares the limit with the others


class Limit(NamedTuple):
    bytes: int
    source: str  # cgroup or machine


@dataclass(frozen=True)
class Pace:
    """Of one process, at the end of its work."""

    host: str
    started: float  # Unix time
    ended: float
    held: float  # of the memory that was asked about
    rate: float
    rss: float
    resident_rate: float
    limit: Limit | None


@dataclass(frozen=True)
class Outlook:
    limit: int
    source: str  # flag, cgroup or machine; the last two are held against the RSS
    used: float
    seconds_left: float | None  # None: nothing grows towards it


def limit_of(run: Run) -> Limit | None:
    limits = Limit(run.memory_limit_bytes, "cgroup"), Limit(run.machine_memory_bytes, "machine")
    return min((limit for limit in limits if limit.bytes), default=None)


def pace(growers: list[Growers], memory: Memory) -> Pace:
    life, trace = growers[0].life, growers[0].scope.trace
    run, rates = trace.run, {g.scope.memory: g.lasting_rates() for g in growers}
    # A pool lies in memory of another kind.
    resident_rate = sum(rate for kind, (_, rate) in rates.items() if kind != Memory.POOL)
    is_whole = memory == Memory.ALL
    return Pace(
        host=run.host,
        started=run.started,
        ended=run.started + life.scope.end,
        held=trace.total(memory).value_at(life.end) if is_whole else life.last_state.total,
        rate=resident_rate if is_whole else rates[memory][0],
        rss=trace.total(Layer.RSS).value_at(life.end),
        resident_rate=resident_rate,
        limit=limit_of(run),
    )


def outlook(paces: list[Pace], limit: int | None = None) -> Outlook | None:
    """A limit that the user gives is for one process: the one that reaches it first."""
    if limit is not None:
        each = [_until(limit, "flag", one.held, one.rate) for one in paces]
        return min(each, key=lambda one: (one.seconds_left is None, one.seconds_left, -one.used))
    fastest = max(paces, key=lambda one: one.resident_rate)
    began = min(one.started for one in paces)
    late = began + _AT_THE_END * (fastest.ended - began)
    beside = [p for p in paces if p.host == fastest.host and p.started <= fastest.ended]
    beside = [p for p in beside if p.ended >= late]
    if not fastest.limit or not fastest.rss:
        return None
    return _until(*fastest.limit, sum(p.rss for p in beside), sum(p.resident_rate for p in beside))


def _until(limit: int, source: str, used: float, rate: float) -> Outlook:
    # Processes can share pages, so the sum of their RSS can pass a limit that is still far.
    is_known = rate > 0 and (used < limit or source == "flag") or used >= limit and source == "flag"
    return Outlook(limit, source, used, max(limit - used, 0.0) / (rate or 1) if is_known else None)
