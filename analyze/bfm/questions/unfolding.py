"""Names small chains alike on both sides of a comparison.

Between snapshots a small chain counts in a summed chain, or in the remainder. At another instant it
may stand under its own name. That must not read as one chain that fell and others that rose.
"""

from dataclasses import dataclass

import numpy as np

from bfm.arrays import Floats, Ints, Keys, looked_up, sum_by
from bfm.model.tree import CallTree
from bfm.questions.summed import are_summed, memberships


@dataclass(frozen=True)
class Chains:
    """One side: its chains, what they hold, and their rows in the comparison."""

    tree: CallTree
    chain: Ints
    bytes: Floats
    row: Ints
    remainder: float


def unfolding(folded: Chains, other: Chains, floor: float, rows: int) -> Floats:
    """What to add to each row of the `folded` side. The last row is the remainder.

    What a summed chain holds beyond its amount on the other side goes to the chains that it can
    stand for, and that only the other side lists. Each takes at most its amount there, and at most
    `floor`, since above that it would have had a timeline. The sum of all rows stays the same.
    """
    own_keys, other_keys = _identities(folded, other), _identities(other, folded)
    wanted = np.where(np.isin(other_keys, own_keys), 0.0, np.minimum(other.bytes, floor))
    sums = np.flatnonzero(are_summed(folded.tree, folded.chain))
    keys, group = np.unique(other_keys, return_inverse=True)
    there = looked_up(own_keys[sums], keys, sum_by(group, other.bytes, len(keys)))
    spare = np.maximum(folded.bytes[sums] - there, 0)
    moved = np.zeros(rows)
    for member, place in memberships((folded.tree, folded.chain[sums]), (other.tree, other.chain)):
        taken = _shared_out(spare, place, wanted[member])
        wanted[member] -= taken
        moved += sum_by(other.row[member], taken, rows)
        moved -= sum_by(folded.row[sums][place], taken, rows)
    rest = np.array([max(folded.remainder - other.remainder, 0)])
    # Nothing ties the remainder to a chain, so only those that are still small take from it.
    wanted[other.bytes > floor] = 0
    taken = _shared_out(rest, np.zeros(len(wanted), dtype=np.int64), wanted)
    moved += sum_by(other.row, taken, rows)
    moved[-1] -= taken.sum()
    return moved


def _identities(side: Chains, other: Chains) -> Keys:
    if side.tree is other.tree:
        return side.chain.astype(np.uint64)
    is_summed = are_summed(side.tree, side.chain)
    keys: Keys = side.tree.folded_keys(side.chain, by_line=False) + is_summed.astype(np.uint64)
    return keys


def _shared_out(supply: Floats, place: Ints, wanted: Floats) -> Floats:
    """Whole bytes for each taker from the supply at its place, in proportion to what it wants."""
    share = np.minimum(supply / np.maximum(sum_by(place, wanted, len(supply)), 1), 1)
    taken: Floats = np.floor(wanted * share[place])
    return taken
