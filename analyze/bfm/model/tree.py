"""All call chains of a trace, as a tree. A chain is the id of its innermost node."""

from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from bfm.model.arrays import Flags, Ints, Keys, mix
from bfm.model.frames import Chain, Frame, Role
from bfm.model.symbols import Symbols

MAX_CHAIN_FRAMES = 16384

_BLOCK_NODES = 1 << 14
_Values = TypeVar("_Values", bound=NDArray[Any])


class CallTree:
    """Node 0 is the root, and has no frame. Every other node's parent has a lower id."""

    def __init__(self, parent: Ints, location: Ints, symbols: Symbols) -> None:
        self.parent = parent
        self.location = location
        self.symbols = symbols

    def __len__(self) -> int:
        return len(self.parent)

    def chain(self, node: int) -> Chain:
        frames: list[Frame] = []
        while node and len(frames) < MAX_CHAIN_FRAMES:
            frames += self.symbols.frames_at(self.location.item(node))
            node = self.parent.item(node)
        if node or not frames:
            frames.append(Frame())
        return Chain(tuple(frames))

    def along_paths(self, values: _Values, combine: np.ufunc) -> _Values:
        """Replaces each node's value by the combination of all from the root down to it.

        Zero must be neutral to `combine`. Nodes go in blocks that fit the cache: a parent in an
        earlier block is final, and paths inside the block are halved until none is left.
        """
        values[0] = 0
        for start in range(1, len(self), _BLOCK_NODES):
            block = values[start : start + _BLOCK_NODES]
            above = self.parent[start : start + _BLOCK_NODES] - start
            done = np.flatnonzero(above < 0)
            block[done] = combine(block[done], values[above[done] + start])
            pending = np.flatnonzero(above >= 0)
            while len(pending):
                target = above[pending]
                block[pending] = combine(block[pending], block[target])
                above[pending] = further = above[target]
                pending = pending[further >= 0]
        return values

    def passing_through(self, frames: Flags) -> Flags:
        """For each node, whether its chain has one of these frames."""
        at_location = np.logical_or.reduceat(frames, self.symbols.first[:-1])
        return self.along_paths(at_location[self.location], np.logical_or)

    @cached_property
    def site(self) -> Ints:
        """For each node, the row in `symbols` of the frame that names its chain."""
        return self._innermost_best(self.symbols.role)

    @cached_property
    def module_site(self) -> Ints:
        """The same, if a library counts for as much as the program's own code."""
        return self._innermost_best(np.minimum(self.symbols.role, Role.UNNAMED_LIBRARY))

    def _innermost_best(self, rank: Ints) -> Ints:
        rows = len(rank)
        best = np.maximum.reduceat(rank * rows + np.arange(rows)[::-1], self.symbols.first[:-1])
        best_rank, best_row = best // rows, rows - 1 - best % rows
        scores = best_rank[self.location] << 32 | np.arange(len(self))
        site: Ints = best_row[self.location[self.along_paths(scores, np.maximum) & 0xFFFFFFFF]]
        return site

    @cached_property
    def exact_keys(self) -> Keys:
        """Equal for chains of the same functions and lines, as where a loop was unrolled."""
        symbols = self.symbols
        position = np.arange(len(symbols.location)) - symbols.first[symbols.location]
        at_location = np.add.reduceat(mix(symbols.line_key, position), symbols.first[:-1])
        depth = self.along_paths(np.ones(len(self), dtype=np.int64), np.add)
        return self.along_paths(mix(at_location[self.location], depth), np.add)

    def folded_keys(self, frame_key: Keys, chains: Ints) -> Keys:
        """Equal for chains that differ only in calls of a function to itself, or in inlining.

        A key is the sum over the chain's calls, each hashed from its caller and its callee.
        """
        function, first = self.symbols.function_key, self.symbols.first

        def calls(callers: Ints, callees: Ints) -> Keys:
            key = mix(frame_key[callers], function[callees])
            key[function[callers] == function[callees]] = 0
            return key

        rows = np.arange(len(function))
        inlined = calls(rows, rows - 1)
        inlined[first[:-1]] = 0
        keys = calls(first[self.location[self.parent]], first[self.location + 1] - 1)
        keys += np.add.reduceat(inlined, first[:-1])[self.location]
        return mix(self.along_paths(keys, np.add)[chains], frame_key[first[self.location[chains]]])
