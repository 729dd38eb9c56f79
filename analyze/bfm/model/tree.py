"""All call chains of a trace, as a tree. A chain is the id of its innermost node."""

from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from bfm.arrays import Flags, Ints, Keys, mix, run_ends, run_starts
from bfm.model import python
from bfm.model.frames import LEAD_OF_A_NAME, STANDING, Chain, Frame, Kind, Role
from bfm.model.symbols import Symbols
from bfm.model.tags import Tags

MAX_CHAIN_FRAMES = 16384

_BLOCK_NODES = 1 << 14
_Values = TypeVar("_Values", bound=NDArray[Any])


class CallTree:
    """Node 0 is the root, and has no frame. Every other node's parent has a lower id."""

    def __init__(self, parent: Ints, location: Ints, symbols: Symbols, tags: Tags) -> None:
        self.parent = parent
        self.location = location
        self.symbols = symbols
        self._tags = tags
        self._tag_rows: dict[Kind, Ints] = {}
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

    def rows(self, node: int) -> list[int]:
        """The row in `symbols` of each frame of `chain(node)`."""
        rows: list[int] = []
        first = self.symbols.first
        while node and len(rows) < MAX_CHAIN_FRAMES:
            rows += range(*first[self.location.item(node) :][:2])
            node = self.parent.item(node)
        return [*rows, 0] if node or not rows else rows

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
        """For each node, whether its chain has one of these frames, or tags."""
        at_location = np.logical_or.reduceat(frames, self.symbols.first[:-1])
        at_node = at_location[self.location]
        for locations in self._tags.locations.values():
            at_node[self._tags.nodes] |= at_location[locations] & (locations > 0)
        return self.along_paths(at_node, np.logical_or)

    def tag(self, kind: Kind) -> Ints:
        """For each node, the row in `symbols` of its thread or its label; or 0."""
        if kind not in self._tag_rows:
            rows = np.zeros(len(self), dtype=np.int64)
            rows[self._tags.nodes] = self.symbols.first[self._tags.locations[kind]]
            self._tag_rows[kind] = self.along_paths(rows, np.maximum)
        return self._tag_rows[kind]

    @cached_property
    def site(self) -> Ints:
        """For each node, the row in `symbols` of the frame that names its chain."""
        if (self.symbols.role == self.symbols.role_by_name).all():
            return self._site_by_name
        return self._innermost_best(self.symbols.role)

    @cached_property
    def _site_by_name(self) -> Ints:
        """Keys rest on this, since it does not depend on what else a trace happens to hold."""
        return self._innermost_best(self.symbols.role_by_name)

    @cached_property
    def module_site(self) -> Ints:
        """The same, if a library counts for as much as the program's own code."""
        role = self.symbols.role_by_name
        return self._innermost_best(np.minimum(role, Role.UNNAMED_LIBRARY), lead=0)

    @cached_property
    def is_summed(self) -> Flags:
        """For each node, whether it lies under "any callers"."""
        return self.along_paths((self.parent == 0) & (self.location == 0), np.logical_or)

    @cached_property
    def is_import(self) -> Flags:
        """For each node, whether Python was importing, and not running the user's own code."""
        symbols = self.symbols
        importers = symbols.where(symbols.file * symbols.is_python, python.is_importer)
        if not importers.any():
            return np.zeros(len(self), dtype=bool)
        rows = symbols.first[self.location]
        decides = (importers | (symbols.role_by_name == Role.PYTHON_OWN))[rows]
        innermost = self.along_paths(np.arange(len(self)) * decides, np.maximum)
        is_import: Flags = importers[rows[innermost]]
        return is_import

    @cached_property
    def caller(self) -> Ints:
        """For each node, the row of the next frame outward from its site that is as telling."""
        location, best = self.symbols.location, self._best_frames(self.symbols.role)
        inlined_into = np.zeros(len(location), dtype=np.int64)
        inlined_into[best[:-1]] = best[1:] * (location[best[1:]] == location[best[:-1]])
        caller = np.where(
            inlined_into[self.site] > 0, inlined_into[self.site], self.site[self.parent]
        )
        has_site = location[self.site] == self.location
        nearest = self.along_paths(np.arange(len(self)) * has_site, np.maximum)
        rows: Ints = caller[nearest]
        return rows

    def _best_frames(self, role: Ints) -> Ints:
        """The rows of the frames that have the highest role at their location."""
        highest = np.maximum.reduceat(role, self.symbols.first[:-1])
        return np.flatnonzero(role == highest[self.symbols.location])

    @cached_property
    def _depth(self) -> Ints:
        return self.along_paths(np.ones(len(self), dtype=np.int64), np.add)

    def _innermost_best(self, role: Ints, lead: int = LEAD_OF_A_NAME) -> Ints:
        """Chain.site_index has the rule. A score is the standing, then the depth, then the node."""
        first, rows = self.symbols.first, len(role)
        best = np.maximum.reduceat(role * rows + np.arange(rows)[::-1], first[:-1])
        best_row, outermost = rows - 1 - best % rows, first[1:] - 1
        merit = np.take(STANDING, role) << 24 | lead * (self.symbols.function > 0)
        scores = merit[best_row][self.location]
        entries = np.flatnonzero((role[outermost] == Role.LIBRARY)[self.location])
        entries = entries[role[first[self.location[self.parent[entries]]]] == Role.UNNAMED_OWN]
        scores[entries] = Role.OWN << 24
        scores += self._depth
        scores <<= 32
        scores |= np.arange(len(self))
        self.along_paths(scores, np.maximum)
        scores &= 0xFFFFFFFF
        row_at_node = best_row[self.location]
        row_at_node[entries] = outermost[self.location[entries]]
        site: Ints = row_at_node[scores]
        return site

    @cached_property
    def exact_keys(self) -> Keys:
        """Equal for chains of the same functions and lines, as where a loop was unrolled."""
        symbols = self.symbols
        frame_key = mix(symbols.line_key, np.where(symbols.line > 0, 0, symbols.address.view("i8")))
        position = np.arange(len(frame_key)) - symbols.first[symbols.location]
        at_location = np.add.reduceat(mix(frame_key, position), symbols.first[:-1])
        return self.along_paths(mix(at_location[self.location], self._depth), np.add)

    def folded_keys(self, chains: Ints, by_line: bool) -> Keys:
        """Equal for chains that read the same: with the same frames of their site's role, once a
        function's calls to itself are left out. Inlining makes no difference.

        A key is the sum over the calls between such frames, each hashed from caller and callee.
        """
        frame_key = self.symbols.line_key if by_line else self.symbols.function_key
        if by_line not in self._call_sums:
            self._call_sums[by_line] = self._sum_calls(frame_key)
        return mix(self._call_sums[by_line][chains], frame_key[self._site_by_name[chains]])

    def _sum_calls(self, frame_key: Keys) -> Keys:
        symbols, site = self.symbols, self._site_by_name
        function, role, location = symbols.function_key, symbols.role_by_name, symbols.location

        def calls(callers: Ints, callees: Ints) -> Keys:
            callee, caller_role = function[callees], role[callers]
            counts = (caller_role == role[callees]) & (caller_role > Role.RUNTIME)
            key = mix(frame_key[callers], callee)
            key *= counts & (function[callers] != callee)
            return key

        best = self._best_frames(role)
        inlined = calls(best, np.roll(best, 1))
        inlined[run_starts(location[best])] = 0
        inside = np.add.reduceat(inlined, run_starts(location[best]))
        outermost = best[run_ends(location[best])]
        keys = np.empty(len(self), dtype=np.uint64)
        for start in range(0, len(self), _BLOCK_NODES):
            block = slice(start, start + _BLOCK_NODES)
            here = self.location[block]
            keys[block] = calls(site[self.parent[block]], outermost[here])
            keys[block] += inside[here] * (location[site[block]] == here)
        return self.along_paths(keys, np.add)
