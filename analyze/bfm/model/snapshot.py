"""What every chain held at one instant."""

from dataclasses import dataclass
from enum import IntEnum

from bfm.arrays import Floats, Ints


class Memory(IntEnum):
    """The kinds of memory that have call chains. They are never summed."""

    HEAP = 0
    MAPPED = 1
    POOL = 2

    @property
    def label(self) -> str:
        return self.name.lower()


class Layer(IntEnum):
    """The totals that explain the resident size."""

    RSS = 16
    RECORDS = 17  # page records, with their free blocks
    LARGE = 18
    FREE = 19  # in the trees and caches, and resident
    RETURNED = 20


@dataclass(frozen=True)
class Amounts:
    """Columns of figures by name, with a row for each chain, and their totals.

    The totals include the remainder: the chains that the trace does not list.
    """

    chain: Ints  # ascending, and never 0
    columns: dict[str, Floats]
    totals: dict[str, float]


@dataclass(frozen=True)
class Snapshot(Amounts):
    """Always has the columns `bytes` and `bytes_error`. A recorded one has `blocks` as well.

    The chains' bytes never add up to more than the total.
    """

    memory: Memory
    time: float
    recorded: bool  # at the peak, a mark or the end; else it was read off the timelines
    since: Floats | None = None  # when each chain last changed

    @property
    def bytes(self) -> Floats:
        return self.columns["bytes"]

    @property
    def total(self) -> float:
        return self.totals["bytes"]

    @property
    def remainder(self) -> float:
        return max(self.total - float(self.bytes.sum()), 0)
