"""What a finding is, and what several kinds of them look at."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bfm.arrays import Floats, Ints
from bfm.model.frames import Chain
from bfm.model.snapshot import Memory, Snapshot
from bfm.questions.groups import BY_SITE, Groups, ranked
from bfm.questions.growth import Growers
from bfm.questions.listing import Figures
from bfm.questions.scope import Scope

CELLS = 256
MOST_OF_A_KIND = 3
LEAST_LOSS_SHARE = 0.01  # of the peak
LEAST_LOSS_BYTES = 32 << 10
LEAST_EXCESS_BYTES = 1 << 20  # a spike, a table or a waste below this is not worth a look


@dataclass(frozen=True)
class Finding:
    """docs/questions.md lists the kinds."""

    kind: str
    chain: Chain
    figures: Figures  # by their names in JSON; always with `bytes`
    memory: Memory = Memory.HEAP
    other: Chain | None = None  # the allocation of a bad free; whose frees left the holes


class Evidence:
    def __init__(self, scope: Scope) -> None:
        self.scope, self.trace, self.memory = scope, scope.trace, scope.memory
        self.peak = scope.snapshot("peak")
        self.total = self.trace.total(self.memory)
        self.start = scope.active_start
        self.seconds = scope.end - self.start
        self.edges = np.linspace(self.start, scope.end, CELLS + 1)
        self.ceilings = self.total.total_ceilings(self.edges)
        self.least_loss = max(LEAST_LOSS_SHARE * self.peak.total, LEAST_LOSS_BYTES)
        reaches_end = self.trace.complete and scope.end == self.trace.seconds
        self.exited = reaches_end and self.trace.run.ending == "exit"

    @cached_property
    def end(self) -> Snapshot:
        return self.scope.snapshot("end")

    @cached_property
    def functions(self) -> Growers:
        return Growers(self.scope, BY_SITE)

    def largest_site(self, chains: Ints, weights: Floats) -> tuple[Chain, float] | None:
        """The function with the most weight among the kept chains."""
        counted = (weights > 0) & self.scope.kept[chains]
        groups = Groups(self.scope, chains[counted], weights[counted], BY_SITE)
        sums = groups.sum(weights[counted])
        return next(((groups.chain(g), sums.item(g)) for g in ranked(sums, 1).tolist()), None)

    def finding(self, kind: str, chain: Chain, **figures: float) -> Finding:
        return Finding(kind, chain, figures, self.memory)
