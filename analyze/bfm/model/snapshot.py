"""What every chain held at one instant."""

from dataclasses import dataclass
from enum import IntEnum

from bfm.arrays import Floats, Ints


class Memory(IntEnum):
    """The kinds of memory that have call chains. All but the last count what was asked for."""

    HEAP = 0
    MAPPED = 1
    POOL = 2
    STACK = 3  # of the threads that the program made
    ALL = 4  # RESIDENT_KINDS together, as far as they are resident

    @property
    def label(self) -> str:
        return self.name.lower()


RESIDENT_KINDS = (Memory.HEAP, Memory.MAPPED, Memory.STACK)  # a pool lies in one of these


class Part(IntEnum):
    """The measured parts of the RSS."""

    HEAP = 21
    FREE = 22  # kept by the heap
    MAPPED = 23
    STACKS = 24
    CODE = 25  # and the other files that the loader or libc mapped
    DATA = 26  # static, and the main stack
    TRACER = 27


class Layer(IntEnum):
    """The RSS, and the heap's own account of its memory."""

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
