"""Wrappers, known by how they are used: many callers, and one way down to the allocator.

Such a function says how memory was obtained and nothing of what it is for, whatever its name.
"""

from typing import NamedTuple

import numpy as np

from bfm.arrays import Flags, Ints, Keys

_MANY_CALLERS = 4
_MOST_WAYS_DOWN = 3  # one way may still have a line each for malloc, calloc and realloc
_MOST_LAYERS = 8  # of wrappers around wrappers, and of passed-over frames between two others


class Nodes(NamedTuple):
    parent: Ints
    location: Ints


class Frames(NamedTuple):
    """Columns with a row for each frame, as in Symbols."""

    first: Ints
    is_telling: Flags  # not yet passed over for its name or its module
    function: Keys
    way: Keys  # the place in its function at which it calls


def wrappers_by_use(nodes: Nodes, frames: Frames) -> Flags:
    """For each frame, whether its function is a wrapper, or serves one."""
    keys, function = np.unique(frames.function, return_inverse=True)
    callers, callees = (function[rows] for rows in _calls(nodes, frames))
    callers, callees = _distinct_pairs(callers, callees)
    _, first_of_way = np.unique(frames.way, return_index=True)
    has_one_way = np.bincount(function[first_of_way], minlength=len(keys)) <= _MOST_WAYS_DOWN
    is_thin = np.zeros(len(keys), dtype=bool)
    for _ in range(_MOST_LAYERS):
        does_more = np.zeros(len(keys), dtype=bool)
        does_more[callers[~is_thin[callees]]] = True
        is_thin = has_one_way & ~does_more
    is_wrapper = is_thin & (np.bincount(callees, minlength=len(keys)) >= _MANY_CALLERS)
    for _ in range(_MOST_LAYERS):
        is_wrapper[callees[is_wrapper[callers]]] = True
    found: Flags = is_wrapper[function] & frames.is_telling
    return found


def _calls(nodes: Nodes, frames: Frames) -> tuple[Ints, Ints]:
    """The rows of each telling frame that calls another, and of that other."""
    telling = np.flatnonzero(frames.is_telling)
    location = np.searchsorted(frames.first, telling, side="right") - 1
    innermost, outermost = np.zeros((2, len(frames.first) - 1), dtype=np.int64)
    innermost[location[::-1]], outermost[location] = telling[::-1], telling
    is_inlined = location[:-1] == location[1:]
    callers, callees = innermost[nodes.location[nodes.parent]], outermost[nodes.location]
    pending = np.flatnonzero((callers == 0) & (callees > 0))
    above = nodes.parent[pending]
    for _ in range(_MOST_LAYERS):
        above = nodes.parent[above]
        callers[pending] = found = innermost[nodes.location[above]]
        pending, above = pending[found == 0], above[found == 0]
    callers, callees = _distinct_pairs(callers, callees)
    both = (callers > 0) & (callees > 0)
    return (
        np.append(callers[both], telling[1:][is_inlined]),
        np.append(callees[both], telling[:-1][is_inlined]),
    )


def _distinct_pairs(first: Ints, second: Ints) -> tuple[Ints, Ints]:
    pairs = np.unique(first << 32 | second)
    return pairs >> 32, pairs & 0xFFFFFFFF
