"""All memory, put together: the trace lists a chain there only once it differs from its heap."""

from dataclasses import replace

import numpy as np

from bfm.arrays import Floats, Ints, joined, looked_up, run_starts, sum_by
from bfm.model.series import Series
from bfm.model.snapshot import Amounts, Snapshot

_ALIKE = 0.05  # the timelines' own error


def overlaid_series(own: Series, heap: Series) -> Series:
    """Each chain follows its heap timeline until it has one of its own."""
    first = run_starts(own.chain)
    begins = looked_up(heap.chain, own.chain[first], own.start[first] + 1) - 1
    both = joined([heap.rows((begins < 0) | (heap.time <= begins)), own])
    return both.rows(np.argsort(both.chain, kind="stable"))


def overlaid_state(own: Amounts, heap: Snapshot) -> Amounts:
    """`own` has the totals, and every chain that has been set apart, even if it holds nothing."""
    others = np.flatnonzero(~np.isin(heap.chain, own.chain))
    chain = np.append(own.chain, heap.chain[others])
    order = np.argsort(chain)
    from_heap = heap.columns if heap.since is None else {**heap.columns, "since": heap.since * 1e6}
    columns = {
        name: np.append(column, from_heap[name][others])[order]
        for name, column in own.columns.items()
        if name in from_heap
    }
    return replace(own, chain=chain[order], columns=columns)


def summed(parts: list[Amounts]) -> Amounts:
    """Chain by chain."""
    chain, place = np.unique(np.concatenate([part.chain for part in parts]), return_inverse=True)
    columns, totals = {}, {}
    for name in parts[0].columns:
        power = 2 if name.endswith("_error") else 1
        values = np.power(np.concatenate([part.columns[name] for part in parts]), power)
        columns[name] = sum_by(place, values, len(chain)) ** (1 / power)
        totals[name] = sum(part.totals[name] ** power for part in parts) ** (1 / power)
    return Amounts(chain, columns, totals)


def are_alike(series: Series, times: tuple[float, float], apart: Ints, total: float) -> bool:
    """Whether the chains, but for those `apart`, held about the same at two times."""
    chain, earlier, _ = series.state_at(times[0])
    change: Floats = np.abs(series.state_at(times[1])[1] - earlier)
    return bool(change[~np.isin(chain, apart)].sum() <= _ALIKE * total)
