"""The stacks of a flame graph, each with its amount at every instant."""

from collections.abc import Iterator

import numpy as np

from bfm.arrays import Floats, Ints, sum_by
from bfm.model.frames import Chain, Frame
from bfm.questions.groups import ranked
from bfm.timelines.timeline import Timeline, positions

SMALLER = Frame(function="(smaller chains)")

_WHOLE_STACKS = 1500
_MOST_STACKS = 3000


class FlameGraph:
    """A small chain is cut where it leaves the large ones' paths, so callers keep their widths."""

    def __init__(self, stacked: Timeline) -> None:
        self._stacked = stacked
        self._anchor = anchor = _nearest_large_path(stacked)
        chains = stacked.chains
        keys = (anchor * 2 + (anchor != chains)) * (len(stacked.bands) + 1) + stacked.band_of + 1
        _, member, stack_of = np.unique(keys, return_index=True, return_inverse=True)
        chosen = ranked(sum_by(stack_of, stacked.largest, len(member)), _MOST_STACKS)
        group = positions(chosen, len(member))[stack_of]
        group[group < 0] = len(chosen)
        self._members = member[chosen]
        self._amounts = stacked.instants.amounts(chains, group, len(chosen) + 1)

    def stacks(self) -> Iterator[tuple[Chain, int, Floats]]:
        """The largest first: its frames, its band or -1, and its amounts."""
        for index, amounts in zip(self._members.tolist(), self._amounts):
            chain = _cut(self._stacked, index, self._anchor.item(index))
            yield chain, self._stacked.band_of.item(index), amounts

    def beyond(self, stacks: int) -> Floats:
        """What the chains hold that are not in so many of the largest stacks."""
        amounts: Floats = self._amounts[stacks:].sum(axis=0)
        return amounts

    def unlisted(self) -> Floats:
        """What the total holds beyond all chains."""
        amounts: Floats = np.maximum(self._stacked.instants.total - self.beyond(0), 0)
        return amounts


def _nearest_large_path(stacked: Timeline) -> Ints:
    """For each chain, its innermost node that one of the largest chains has too."""
    tree = stacked.scope.trace.tree
    on_path = np.zeros(len(tree), dtype=np.int64)
    nodes = stacked.chains[ranked(stacked.largest, _WHOLE_STACKS)]
    while len(nodes):
        on_path[nodes] = nodes
        nodes = np.unique(tree.parent[nodes])
        nodes = nodes[on_path[nodes] != nodes]
    anchor: Ints = tree.along_paths(on_path, np.maximum)[stacked.chains]
    return anchor


def _cut(stacked: Timeline, index: int, anchor: int) -> Chain:
    """One of `stacked.chains`, with one frame for all that lies inside `anchor`."""
    callers = stacked.scope.trace.tree.chain(anchor).frames if anchor else ()
    if anchor == stacked.chains[index]:
        return Chain(callers)
    band = stacked.band_of.item(index)
    site = (stacked.bands[band].chain.site,) if band >= 0 else ()
    return Chain((*site, SMALLER, *callers))
