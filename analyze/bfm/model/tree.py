"""All call chains of a trace, as a tree. A chain is the id of its innermost node."""

from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from bfm.arrays import Flags, Ints, Keys, mix, run_ends, run_starts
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
        self._call_sums: dict[bool, Keys] = {}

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

    @cached_property
    def caller(self) -> Ints:
        """For each node, the row of the next frame outward from its site that is as telling."""
        location, best = self.symbols.location, self._best_frames
        inlined_into = np.zeros(len(location), dtype=np.int64)
        inlined_into[best[:-1]] = best[1:] * (location[best[1:]] == location[best[:-1]])
        caller = np.where(
            inlined_into[self.site] > 0, inlined_into[self.site], self.site[self.parent]
        )
        has_site = location[self.site] == self.location
        nearest = self.along_paths(np.arange(len(self)) * has_site, np.maximum)
        rows: Ints = caller[nearest]
        return rows

    @property
    def _best_frames(self) -> Ints:
        """The rows of the frames that have the highest role at their location."""
        symbols = self.symbols
        highest = np.maximum.reduceat(symbols.role, symbols.first[:-1])
        return np.flatnonzero(symbols.role == highest[symbols.location])

    def _innermost_best(self, rank: Ints) -> Ints:
        rows = len(rank)
        best = np.maximum.reduceat(rank * rows + np.arange(rows)[::-1], self.symbols.first[:-1])
        best_rank, best_row = best // rows, rows - 1 - best % rows
        scores = (best_rank << 32)[self.location]
        scores |= np.arange(len(self))
        self.along_paths(scores, np.maximum)
        scores &= 0xFFFFFFFF
        site: Ints = best_row[self.location[scores]]
        return site

    @cached_property
    def exact_keys(self) -> Keys:
        """Equal for chains of the same functions and lines, as where a loop was unrolled."""
        symbols = self.symbols
        frame_key = mix(symbols.line_key, np.where(symbols.line > 0, 0, symbols.address.view("i8")))
        position = np.arange(len(frame_key)) - symbols.first[symbols.location]
        at_location = np.add.reduceat(mix(frame_key, position), symbols.first[:-1])
        depth = self.along_paths(np.ones(len(self), dtype=np.int64), np.add)
        return self.along_paths(mix(at_location[self.location], depth), np.add)

    def folded_keys(self, chains: Ints, by_line: bool) -> Keys:
        """Equal for chains that read the same: with the same frames of their site's role, once a
        function's calls to itself are left out. Inlining makes no difference.

        A key is the sum over the calls between such frames, each hashed from caller and callee.
        """
        frame_key = self.symbols.line_key if by_line else self.symbols.function_key
        if by_line not in self._call_sums:
            self._call_sums[by_line] = self._sum_calls(frame_key)
        return mix(self._call_sums[by_line][chains], frame_key[self.site[chains]])

    def _sum_calls(self, frame_key: Keys) -> Keys:
        symbols = self.symbols
        function, role, location = symbols.function_key, symbols.role, symbols.location

        def calls(callers: Ints, callees: Ints) -> Keys:
            callee, caller_role = function[callees], role[callers]
            counts = (caller_role == role[callees]) & (caller_role > Role.RUNTIME)
            key = mix(frame_key[callers], callee)
            key *= counts & (function[callers] != callee)
            return key

        best = self._best_frames
        inlined = calls(best, np.roll(best, 1))
        inlined[run_starts(location[best])] = 0
        inside = np.add.reduceat(inlined, run_starts(location[best]))
        outermost = best[run_ends(location[best])]
        keys = np.empty(len(self), dtype=np.uint64)
        for start in range(0, len(self), _BLOCK_NODES):
            block = slice(start, start + _BLOCK_NODES)
            here = self.location[block]
            keys[block] = calls(self.site[self.parent[block]], outermost[here])
            keys[block] += inside[here] * (location[self.site[block]] == here)
        return self.along_paths(keys, np.add)
