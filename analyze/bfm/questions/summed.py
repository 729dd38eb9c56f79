"""Summed chains, and the chains that they can stand for.

Between snapshots a small chain has no amount of its own. It counts in a summed chain, which has
only its innermost locations, or else in the remainder.
"""

from collections.abc import Iterator

import numpy as np

from bfm.arrays import Flags, Ints, Keys, mix
from bfm.model.tree import CallTree

_MOST_LOCATIONS = 16  # the ledger uses up to eight


def are_summed(tree: CallTree, chains: Ints) -> Flags:
    """Whether each ends in "any callers"."""
    return _locations(tree, chains) > 0


def memberships(
    sums: tuple[CallTree, Ints], members: tuple[CallTree, Ints]
) -> Iterator[tuple[Ints, Ints]]:
    """For each length of summed chain, from the longest: the positions of the `members` that end
    like one of `sums`, and the positions of those. Two trees are matched by their functions."""
    by_name = sums[0] is not members[0]
    lengths = _locations(*sums)
    for length in np.unique(lengths[lengths > 0])[::-1].tolist():
        candidates = np.flatnonzero(lengths == length)
        keys, _ = _innermost(sums[0], sums[1][candidates], length, by_name)
        order = np.argsort(keys)
        wanted, goes_on = _innermost(*members, length, by_name)
        place = order[np.minimum(np.searchsorted(keys[order], wanted), len(order) - 1)]
        found = np.flatnonzero((keys[place] == wanted) & goes_on)
        yield found, candidates[place[found]]


def _locations(tree: CallTree, chains: Ints) -> Ints:
    """How many each chain has inside its "any callers"; 0 if it has none."""
    count, nodes = np.zeros(len(chains), dtype=np.int64), chains
    for length in range(1, _MOST_LOCATIONS + 1):
        nodes = tree.parent[nodes]
        count[(nodes > 0) & (tree.parent[nodes] == 0) & (tree.location[nodes] == 0)] = length
    return count


def _innermost(tree: CallTree, chains: Ints, length: int, by_name: bool) -> tuple[Keys, Flags]:
    """The key of each chain's innermost locations, and whether it has a known caller beyond."""
    symbols = tree.symbols
    location_key = np.arange(len(symbols.first) - 1).astype(np.uint64)
    if by_name:
        location_key = np.add.reduceat(symbols.function_key, symbols.first[:-1])
    keys, nodes = np.zeros(len(chains), dtype=np.uint64), chains
    for _ in range(length):
        keys, nodes = mix(keys, location_key[tree.location[nodes]]), tree.parent[nodes]
    return keys, tree.location[nodes] != 0
