"""When the samples of each chain were born, and when they died."""

from dataclasses import dataclass

from bfm.arrays import Flags, Floats, Ints

ALIVE = 1 << 30  # in place of a period of death: later than any


@dataclass(frozen=True)
class Cohorts:
    """A row for the samples of one chain that share a period of birth and one of death.

    Those that died in the period of their birth are left out. Chain 0 is the remainder.
    """

    chain: Ints
    born: Ints
    died: Ints
    bytes: Floats
    samples: Floats

    def rows(self, which: Ints | Flags) -> "Cohorts":
        return Cohorts(*(column[which] for column in vars(self).values()))


@dataclass(frozen=True)
class Ages:
    period: float  # in seconds; period 0 begins with the image
    time: float  # up to which they are known
    cohorts: Cohorts
