"""LeakSanitizer's suppressions: `leak:PATTERN`."""

import posixpath
from dataclasses import dataclass

from bfm.arrays import Flags
from bfm.model.names import short_name
from bfm.questions.patterns import frames_shown_as
from bfm.questions.suppressions.candidates import Candidates


@dataclass(frozen=True)
class Pattern:
    """Matches anywhere in a function, file or module name. `*` is any text; ^ and $ anchor."""

    name: str
    kinds = ("lost", "hanging", "reachable")

    def matching(self, candidates: Candidates) -> Flags:
        symbols = candidates.symbols
        frames = symbols.where(symbols.function, self._matches_function)
        frames |= symbols.where(symbols.file, self._matches_path)
        frames |= symbols.where_module(self._matches_path)
        frames |= frames_shown_as(symbols, self.name.removeprefix("^").removesuffix("$"))
        return candidates.through(frames) | candidates.allocated_by(self._matches_allocator, False)

    def matches(self, name: str) -> bool:
        # No regular expression: one with many stars can take exponential time.
        from_start, to_end = self.name.startswith("^"), self.name.endswith("$")
        body = self.name.removeprefix("^").removesuffix("$")
        first, *rest = f"{'' if from_start else '*'}{body}{'' if to_end else '*'}".split("*")
        if not rest:
            return name == first
        if not name.startswith(first):
            return False
        position = len(first)
        for piece in rest[:-1]:
            position = name.find(piece, position)
            if position < 0:
                return False
            position += len(piece)
        return name[position:].endswith(rest[-1])

    def _matches_function(self, function: str) -> bool:
        return self.matches(function) or self.matches(short_name(function))

    def _matches_path(self, path: str) -> bool:
        return self.matches(path) or self.matches(posixpath.basename(path))

    def _matches_allocator(self, function: str) -> bool:
        """GCC's LeakSanitizer shows C's functions with a prefix."""
        return self._matches_function(function) or self.matches(f"__interceptor_{function}")
