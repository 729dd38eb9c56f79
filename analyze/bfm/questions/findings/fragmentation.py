"""Free memory that the heap can neither reuse nor return, and the blocks that pin it."""

from collections.abc import Iterator

import numpy as np

from bfm.arrays import Floats, Ints, looked_up, sum_by
from bfm.model.snapshot import Layer, Memory
from bfm.questions.culprits import culprits
from bfm.questions.findings.finding import LASTING, Finding
from bfm.questions.scope import Scope
from bfm.questions.working_life import CELLS, WorkingLife

_LEAST_WASTE = 1 / 3  # of the largest RSS
_LEAST_WASTE_BYTES = 8 << 20
_LASTING_CELLS = CELLS // 10
_RETURN_SECONDS = 3  # until then, whole free pages may be merely waiting to go back
_LARGEST_SMALL_BLOCK = 64 << 10


def fragmentation(scope: Scope) -> Iterator[Finding]:
    trace, life = scope.trace, WorkingLife(scope)
    if trace.run.mode == "opener":
        return
    live = trace.total(Memory.HEAP).total_ceilings(life.edges)
    waste = _waste(life, live)
    rss = max(trace.run.rss_peak_bytes, float((live + waste).max()))
    cells = np.flatnonzero(waste >= max(_LEAST_WASTE * rss, _LEAST_WASTE_BYTES))
    if len(cells) < _LASTING_CELLS:
        return
    cell = cells[np.argsort(waste[cells], kind="stable")[len(cells) // 2]]
    time, wasted = float(life.edges[cell]), float(waste[cell])
    chains, held, _ = scope.series.state_at(time)
    freed, sizes = _freed_and_sizes(scope, chains, held, time)
    # Without frees there are no holes: the waste is the rounding up of tiny blocks.
    if freed.sum() < wasted / 2:
        return
    began = looked_up(chains, *scope.series.state_at(float(life.edges[cells[0]]))[:2])
    pinning = _pinning(np.minimum(held, began), sizes, freed)
    holes = next(culprits(scope, chains, freed, reach=0), None)
    if pins := next(culprits(scope, chains, pinning, reach=0), holes):
        pinned = float(np.where(pinning.any(), pinning, held)[pins.members].sum())
        figures = {"bytes": wasted, "pinning_bytes": pinned, "live_bytes": live.item(cell)}
        other = holes.chain if holes and holes.chain.site.name != pins.chain.site.name else None
        figures |= {"rss_bytes": rss, "at_seconds": time}
        yield Finding("fragmentation", pins.chain, figures, "heap", wasted * LASTING, other=other)


def _waste(life: WorkingLife, live: Floats) -> Floats:
    """For each cell, the free bytes that stay resident."""
    records, large, free = (
        life.scope.trace.total(layer).values_at(life.edges[:-1])
        for layer in (Layer.RECORDS, Layer.LARGE, Layer.FREE)
    )
    waste: Floats = np.maximum(records + large - live, 0)
    cells_to_return = int(np.ceil(_RETURN_SECONDS * CELLS / life.seconds))
    if cells_to_return < CELLS:
        recent = np.append(np.zeros(cells_to_return), free)
        waste += np.lib.stride_tricks.sliding_window_view(recent, cells_to_return + 1).min(axis=1)
    return waste * (live > 0)


def _freed_and_sizes(
    scope: Scope, chains: Ints, held: Floats, time: float
) -> tuple[Floats, Floats]:
    """What each chain's timeline has given back by then, and the mean size of its blocks. Large
    blocks leave no holes between small ones."""
    earlier = scope.series.rows(scope.series.time <= time)
    fallen = np.maximum(earlier.high - earlier.bytes, -earlier.changes())
    freed = sum_by(np.searchsorted(chains, earlier.chain), fallen, len(chains))
    freed = np.minimum(freed, scope.series.extremes(chains, 0, time)[1] * _LASTING_CELLS)
    churn = scope.trace.churn(Memory.HEAP)
    mean = churn.columns["allocated"] / np.maximum(churn.columns["allocations"], 1)
    sizes = looked_up(chains, churn.chain, mean)
    small = freed * (sizes <= _LARGEST_SMALL_BLOCK)
    return small if small.sum() > freed.sum() / 4 else freed, sizes


def _pinning(stayed: Floats, sizes: Floats, freed: Floats) -> Floats:
    """Blocks pin a page record only if they were there when it emptied, and are of its size.

    Best of all are those of a chain that itself freed most of what it had.
    """
    hole_size = sizes[np.argmax(freed)]
    alike = (sizes <= 1.3 * hole_size + 16) & (hole_size <= 1.3 * sizes + 16)
    for likely in (
        freed > np.maximum(stayed, freed.max() / 4),
        alike,
        sizes <= _LARGEST_SMALL_BLOCK,
    ):
        if (stayed * likely).sum() > freed.max() / 2000:
            return np.where(likely, stayed, 0.0)
    return stayed
