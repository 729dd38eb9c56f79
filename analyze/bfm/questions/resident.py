"""What the resident size is made of."""

from dataclasses import dataclass

from bfm.model.snapshot import Layer, Memory, Snapshot
from bfm.model.trace import Trace

# What users read for free memory inside page records, and in the trees.
FREE_BETWEEN_BLOCKS = "free, between blocks in use"
FREE_KEPT = "free, kept by the heap"


@dataclass(frozen=True)
class Resident:
    """rss = live_heap + free_in_records + free_in_trees + mapped + rest - not_resident."""

    rss: int
    live_heap: int
    free_in_records: int
    free_in_trees: int
    mapped: int
    rest: int  # code, stacks and static data
    not_resident: int  # allocated or mapped, but never touched or swapped out


def resident_at(trace: Trace, snapshot: Snapshot) -> Resident | None:
    if snapshot.memory != Memory.HEAP:
        return None
    layers = trace.layers_at_peak
    if layers is None or snapshot.time != trace.peak_total(Memory.HEAP)[0]:
        measures: list[Layer | Memory] = [*Layer, Memory.MAPPED]
        layers = {m.name.lower(): trace.total(m).value_at(snapshot.time) for m in measures}
    if not layers["rss"]:
        return None
    rss, live = round(layers["rss"]), round(snapshot.total)
    in_records = max(round(layers["records"] + layers["large"]) - live, 0)
    in_trees, mapped = round(layers["free"]), round(layers["mapped"])
    rest = rss - live - in_records - in_trees - mapped
    return Resident(rss, live, in_records, in_trees, mapped, max(rest, 0), max(-rest, 0))
