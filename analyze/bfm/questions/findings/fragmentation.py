"""Free memory that the heap can neither reuse nor return, and the blocks that pin it."""

from collections.abc import Iterator

import numpy as np

from bfm.arrays import Flags, Floats, Ints, looked_up
from bfm.model.snapshot import Layer, Memory, Snapshot
from bfm.questions.findings.evidence import CELLS, LEAST_EXCESS_BYTES, Evidence, Finding

_LEAST_WASTE = 0.2  # of the heap's largest footprint
_LEAST_LASTING = 0.08  # of the run
_TREES_RETURN_SECONDS = 3  # until then, free memory in the trees may be merely waiting
_LARGEST_SMALL_BLOCK = 64 << 10


def fragmentation(evidence: Evidence) -> Iterator[Finding]:
    if evidence.memory != Memory.HEAP or evidence.trace.run.mode == "opener":
        return
    waste, is_wasteful = _waste(evidence)
    if is_wasteful.mean() < _LEAST_LASTING:
        return
    cells = np.flatnonzero(is_wasteful)
    cell = cells[np.argsort(waste[cells], kind="stable")[len(cells) // 2]]
    time, wasted = float(evidence.edges[cell]), float(waste[cell])
    state = evidence.trace.at(Memory.HEAP, time)
    chains = np.unique(evidence.scope.series.chain)
    held = looked_up(chains, state.chain, state.bytes)
    freed = evidence.scope.series.extremes(chains, 0, time)[1] - held
    sizes = _block_sizes(evidence, chains)
    holes = evidence.largest_site(chains, freed * (sizes <= _LARGEST_SMALL_BLOCK))
    holes = holes if holes and holes[1] > wasted / 4 else evidence.largest_site(chains, freed)
    # Without frees there are no holes: the waste is the rounding up of tiny blocks.
    if not holes or freed.sum() < wasted / 2:
        return
    began = evidence.trace.at(Memory.HEAP, float(evidence.edges[cells[0]]))
    pins = evidence.largest_site(chains, _survivors(chains, held, began, sizes, freed)) or holes
    figures = {"bytes": wasted, "pinning_bytes": pins[1], "live_bytes": state.total}
    other = None if holes[0].site.name == pins[0].site.name else holes[0]
    yield Finding("fragmentation", pins[0], {**figures, "at_seconds": time}, other=other)


def _waste(evidence: Evidence) -> tuple[Floats, Flags]:
    """For each cell, the free bytes that stay resident, and whether they are out of proportion."""
    edges, trace = evidence.edges, evidence.trace
    records, large, free = (
        trace.total(layer).values_at(edges[:-1])
        for layer in (Layer.RECORDS, Layer.LARGE, Layer.FREE)
    )
    live = evidence.ceilings
    waste = np.maximum(records + large - live, 0)
    cells_to_return = int(np.ceil(_TREES_RETURN_SECONDS * CELLS / max(evidence.seconds, 1e-6)))
    if cells_to_return < CELLS:
        recent = np.append(np.zeros(cells_to_return), free)
        waste += np.lib.stride_tricks.sliding_window_view(recent, cells_to_return + 1).min(axis=1)
    footprint = max(float((live + waste).max()), evidence.peak.total)
    is_large = waste >= np.maximum(max(_LEAST_WASTE * footprint, LEAST_EXCESS_BYTES), live / 2)
    # While a program frees all in no order, its page records are half empty for a time.
    reach = CELLS // 32
    ahead = np.append(live[reach:], np.full(reach, live[-1]))
    is_falling = live - ahead > 0.02 * evidence.peak.total
    comes_back = np.maximum.accumulate(live[::-1])[::-1] > live + 0.02 * evidence.peak.total
    return waste, is_large & (comes_back | ~is_falling) & (live > 0)


def _block_sizes(evidence: Evidence, chains: Ints) -> Floats:
    churn = evidence.trace.churn(Memory.HEAP)
    mean = churn.columns["allocated"] / np.maximum(churn.columns["allocations"], 1)
    return looked_up(chains, churn.chain, mean)


def _survivors(chains: Ints, held: Floats, began: Snapshot, sizes: Floats, freed: Floats) -> Floats:
    """Blocks pin a page record only if they were there when it emptied, and are of its size.

    Best of all are those of a chain that itself freed most of what it had.
    """
    stayed: Floats = np.minimum(held, looked_up(chains, began.chain, began.bytes))
    hole_size = sizes[np.argmax(freed)]
    alike = (sizes <= 1.3 * hole_size + 16) & (hole_size <= 1.3 * sizes + 16)
    for likely in (freed > np.maximum(held, freed.max() / 4), alike, sizes <= _LARGEST_SMALL_BLOCK):
        if (stayed * likely).sum() > freed.max() / 2000:
            return np.where(likely, stayed, 0.0)
    return stayed
