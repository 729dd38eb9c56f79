"""What an exporter is given: the chains at one instant, which add up to what `bfm at` reports."""

import posixpath
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, TypeVar

from bfm.model.frames import Chain, Frame, Kind
from bfm.model.snapshot import Snapshot
from bfm.progress import Progress
from bfm.questions.churn import held_with_churn
from bfm.questions.listing import Listing, Row, Tally
from bfm.questions.scope import Scope
from bfm.render.labels import REMAINDER_LABEL
from bfm.terminal import printable
from bfm.units import format_seconds

OTHERS_LABEL = "(other chains)"

_Key = TypeVar("_Key", bound=Hashable)
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Source:
    scope: Scope
    snapshot: Snapshot
    top: int = 0  # chains beyond so many are folded into one; 0 keeps all

    @property
    def title(self) -> str:
        run, when = self.scope.trace.run, format_seconds(self.snapshot.time)
        return printable(f"{run.program} (pid {run.pid}): {self.scope.memory.label} at {when}")

    @property
    def total(self) -> int:
        return round(self._held.totals["bytes"])

    def rows(self) -> Iterator[Row]:
        """Largest first. Their figures are `bytes`, `bytes_error` and, if recorded, `blocks`."""
        return self._rows(self._held)

    def rows_with_churn(self) -> Iterator[Row]:
        """For the end of a run: also `allocations` and `allocated`."""
        return self._rows(held_with_churn(self.scope, self.snapshot, self.top))

    @cached_property
    def _held(self) -> Listing:
        return Tally(self.scope, self.snapshot).listing(self.top)

    def _rows(self, listing: Listing) -> Iterator[Row]:
        left = {name: total for name, total in listing.totals.items() if "error" not in name}
        with Progress("exporting", min(self.top or listing.count, listing.count)) as progress:
            for row in listing:
                for name in left:
                    left[name] -= row.figures[name]
                yield replace(row, chain=_named(REMAINDER_LABEL)) if row.chain.is_remainder else row
                progress.advance()
        if any(amount >= 1 for amount in left.values()):
            yield Row(_named(OTHERS_LABEL), {name: max(left[name], 0) for name in left})


def _named(label: str) -> Chain:
    return Chain((Frame(function=label),))


def full_name(frame: Frame) -> str:
    """With templates and parameters, and on one line."""
    return printable(frame.function or frame.name)


def qualified_name(frame: Frame) -> str:
    """For where no file is shown: every Python file has a `<module>`, and many an `__init__`."""
    if frame.kind != Kind.PYTHON or not frame.file:
        return full_name(frame)
    return printable(f"{frame.function} ({posixpath.basename(frame.file)})")


def per_frame(convert: Callable[[Frame], _Value]) -> Callable[[Frame], _Value]:
    """Caches by identity, since chains share their frames and hashing one is slow."""
    known: dict[int, tuple[_Value, Frame]] = {}  # keeps each frame alive, so its id stays its own

    def cached(frame: Frame) -> _Value:
        if id(frame) not in known:
            known[id(frame)] = (convert(frame), frame)
        return known[id(frame)][0]

    return cached


class Numbering(Generic[_Key]):
    """Numbers distinct things in the order in which they are first seen."""

    def __init__(self, first: int = 0) -> None:
        self._first = first
        self.numbers: dict[_Key, int] = {}

    def __call__(self, key: _Key) -> int:
        return self.numbers.setdefault(key, self._first + len(self.numbers))
