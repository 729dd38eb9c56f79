"""Valgrind's leak suppressions: the innermost frames of a chain, one a line, between braces."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from posixpath import basename

import numpy as np

from bfm.arrays import Flags
from bfm.errors import UsageError
from bfm.model.names import is_startup
from bfm.model.symbols import Symbols
from bfm.questions.suppressions.candidates import Candidates
from bfm.questions.suppressions.mangling import function_test

ANY_FRAMES = "..."

# A scan takes a pointer into a block for a pointer to it, so what is possibly lost is reachable.
_KINDS = {
    "definite": ("lost", "hanging"),
    "indirect": ("hanging",),
    "possible": ("reachable",),
    "reachable": ("reachable",),
    "all": ("lost", "hanging", "reachable"),
    "none": (),
}
_FRAME = re.compile(r"\.\.\.|(?:fun|obj|src):.+")
_ALLOCATOR_MODULE = "/usr/libexec/valgrind/vgpreload_memcheck-amd64-linux.so"

Lines = Iterator[tuple[str, str]]  # each with its place, as `file:number`


@dataclass(frozen=True)
class Stack:
    name: str
    kinds: tuple[str, ...]
    lines: tuple[str, ...]  # from the allocating function outward

    def matching(self, candidates: Candidates) -> Flags:
        """The first line is the allocating function, unless the trace has a frame for it."""
        lines = self.lines
        matched = _begin_with(lines, candidates, np.ones(len(candidates.chains), dtype=bool))
        first = next(place for place, line in enumerate(lines) if line != ANY_FRAMES)
        allocated = candidates.allocated_by(lambda name: _is_allocator(lines[first], name), True)
        return matched | _begin_with(lines[first + 1 :], candidates, allocated)


def read_stack(start: str, lines: Lines) -> Stack | None:
    """Reads up to the closing brace. None for a suppression of something else than a leak."""
    body = []
    for place, line in lines:
        if line == "}":
            break
        if line == "{":
            raise UsageError(f"{start}: this {{ is not closed before the next, at {place}")
        body.append((place, line))
    else:
        raise UsageError(f"{start}: this {{ is never closed")
    if len(body) < 3 or ":" not in body[1][1]:
        raise UsageError(f"{start}: expected a name, then Memcheck:Leak, then frames, one a line")
    (_, name), (_, what), *frames = body
    tools, _, error = what.lower().replace(" ", "").partition(":")
    if "memcheck" not in tools.split(",") or error != "leak":
        return None
    kinds = _KINDS["all"]
    if frames[0][1].startswith("match-leak-kinds:"):
        kinds = _kinds(*frames.pop(0))
    for place, line in frames:
        if not _FRAME.fullmatch(line):
            raise UsageError(f"{place}: expected fun:, obj:, src: or ..., found '{line[:60]}'")
    texts = tuple(re.sub(r": +", ":", line, count=1) for _, line in frames)
    if set(texts) <= {ANY_FRAMES}:
        raise UsageError(f"{start}: the suppression names no frame, and would hide every leak")
    # Valgrind's own placeholder would not tell one unused suppression from another.
    return Stack(start if name.startswith("<insert_a_") else name, kinds, texts)


def _kinds(place: str, line: str) -> tuple[str, ...]:
    words = line.partition(":")[2].replace(",", " ").split()
    if not words or not set(words) <= _KINDS.keys():
        raise UsageError(f"{place}: expected some of {', '.join(_KINDS)}, found '{line[:60]}'")
    return tuple({kind for word in words for kind in _KINDS[word]})


def _is_allocator(line: str, function: str) -> bool:
    sort, _, pattern = line.partition(":")
    if sort == "fun":
        return function_test(pattern)(function)
    if sort == "obj":
        return "vgpreload" in pattern or _fits(pattern, _ALLOCATOR_MODULE)
    return _fits(pattern.partition(":")[0], "vg_replace_malloc.c")


def _begin_with(lines: tuple[str, ...], candidates: Candidates, wanted: Flags) -> Flags:
    """Of the wanted chains, those whose innermost frames fit the lines."""
    symbols = candidates.symbols
    steps: list[Flags | None] = []
    for line in lines:
        frames = None if line == ANY_FRAMES or not wanted.any() else _frames(symbols, line)
        if frames is not None:
            wanted = wanted & candidates.through(frames)
        steps.append(frames)
    matched = wanted.copy()
    for place in np.flatnonzero(wanted).tolist():
        matched[place] = _fits_chain(steps, candidates, candidates.chains.item(place))
    return matched


def _fits_chain(steps: list[Flags | None], candidates: Candidates, node: int) -> bool:
    """A step is the frames that fit a line, or None for any frames. An inlined frame may be passed
    over, since the suppression may come from a build or a system without debug information."""
    tree, first = candidates.tree, candidates.symbols.first

    def with_skips(places: set[int]) -> set[int]:
        for place, step in enumerate(steps):
            if step is None and place in places:
                places.add(place + 1)
        return places

    places = with_skips({0})
    while node and places and len(steps) not in places:
        rows = range(first[tree.location[node]], first[tree.location[node] + 1])
        for row in rows:
            if len(steps) in places:
                return True
            stay = {p for p in places if steps[p] is None or row != rows[-1]}
            fit = {p + 1 for p in places if (step := steps[p]) is not None and step[row]}
            places = with_skips(stay | fit)
        node = tree.parent.item(node)
    return len(steps) in places


def _frames(symbols: Symbols, line: str) -> Flags:
    sort, _, pattern = line.partition(":")
    if pattern == "*":
        return np.ones(len(symbols.location), dtype=bool)
    if sort == "obj":
        # /lib is a link to /usr/lib on most systems, and Valgrind follows it.
        return symbols.where_module(lambda m: _fits(pattern, m) or _fits(pattern, f"/usr{m}"))
    if sort == "src":
        file, _, number = pattern.partition(":")
        frames = symbols.where(symbols.file, lambda path: _fits(file, basename(path)))
        if number:
            frames &= symbols.line.astype(str) == number
        return frames
    if pattern == "(below main)":
        return symbols.where(symbols.function, is_startup)
    if pattern == "UnknownInlinedFun":
        return np.append(np.diff(symbols.location) == 0, False)
    return symbols.where(symbols.function, function_test(pattern))


def _fits(pattern: str, name: str) -> bool:
    return fnmatchcase(name, pattern.replace("[", "[[]"))
