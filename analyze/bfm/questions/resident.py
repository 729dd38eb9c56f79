"""What the resident size is made of, and what was reserved beyond it."""

from dataclasses import dataclass

import numpy as np

from bfm.arrays import looked_up
from bfm.model.frames import Chain
from bfm.model.snapshot import RESIDENT_KINDS, Layer, Memory, Part, Snapshot
from bfm.model.trace import Trace
from bfm.questions.culprits import culprits
from bfm.questions.scope import Scope

FREE_BETWEEN_BLOCKS = "free, between blocks in use"
FREE_KEPT = "free, kept by the heap"
PART_NAMES = {
    Part.HEAP: "live heap",
    Part.FREE: FREE_KEPT,
    Part.MAPPED: "the program's own mappings",
    Part.STACKS: "thread stacks",
    Part.CODE: "code and libraries",
    Part.DATA: "static data and the main stack",
    Part.TRACER: "the tracer",
}

_LEAST_UNTOUCHED_BYTES = 16 << 20


@dataclass(frozen=True)
class Resident:
    """rss = live_heap + free_in_records + free_in_trees + mapped + rest - not_resident.

    Those go by what was asked for. `parts`, which older traces lack, are measured.
    """

    rss: int
    live_heap: int
    free_in_records: int
    free_in_trees: int
    mapped: int
    rest: int  # code, stacks and static data
    not_resident: int  # allocated or mapped, but never touched or swapped out
    parts: dict[Part, int]


@dataclass(frozen=True)
class Untouched:
    """Allocated or mapped, and not resident."""

    bytes: float
    leader: Chain
    leader_bytes: float


def resident_at(trace: Trace, snapshot: Snapshot) -> Resident | None:
    if snapshot.memory not in (Memory.HEAP, Memory.ALL):
        return None
    time, is_heap = snapshot.time, snapshot.memory == Memory.HEAP
    is_peak = time == trace.peak_total(snapshot.memory)[0]
    layers = trace.layers_at_peak
    if layers is None or not (is_peak and is_heap):
        measures: list[Layer | Memory] = [*Layer, Memory.MAPPED]
        layers = {m.name.lower(): trace.total(m).value_at(time) for m in measures}
    parts = is_peak and trace.parts_at_peak(snapshot.memory)
    parts = parts or {part: trace.total(part).value_at(time) for part in Part}
    rss = round(layers["rss"])
    if not rss:
        return None
    live = round(snapshot.total if is_heap else trace.total(Memory.HEAP).value_at(time))
    in_records = max(round(layers["records"] + layers["large"]) - live, 0)
    in_trees, mapped = round(layers["free"]), round(layers["mapped"])
    rest = rss - live - in_records - in_trees - mapped
    measured = {part: round(size) for part, size in parts.items() if any(parts.values())}
    return Resident(rss, live, in_records, in_trees, mapped, max(rest, 0), max(-rest, 0), measured)


def untouched(scope: Scope, peak: Snapshot) -> Untouched | None:
    """At the peak of all memory, if it is as much again."""
    if peak.memory != Memory.ALL:
        return None
    trace = scope.trace
    chains = np.unique(trace.own_series(Memory.ALL).chain)
    asked = sum(looked_up(chains, *trace.series(k).state_at(peak.time)[:2]) for k in RESIDENT_KINDS)
    gap = np.maximum(asked - looked_up(chains, peak.chain, peak.bytes), 0) * scope.kept[chains]
    if gap.sum() < max(peak.total, _LEAST_UNTOUCHED_BYTES):
        return None
    leader = next(culprits(scope, chains, gap, reach=0))
    return Untouched(float(gap.sum()), leader.chain, float(gap[leader.members].sum()))
