"""What a finding is, and which of two is the graver."""

from dataclasses import dataclass, field, replace

from bfm.model.frames import Chain, Role
from bfm.model.snapshot import Memory
from bfm.questions.culprits import Culprit
from bfm.questions.listing import Figures
from bfm.questions.pools import Pool
from bfm.questions.processes import Process

MOST_OF_A_KIND = 3

# What a note's bytes count for. What was there from the start is told in the headline anyway. What
# came later is news, and most of all if it goes on, since a real run lasts far longer than a trial.
LASTING, LATER, ORDINARY, GUESSED = 1000, 100, 1, 0

# What a trouble's bytes count for where none of the user's code is on the way. If that code has a
# trouble too, it is as a rule what keeps the library's objects.
_IN_A_LIBRARY = 0.1
_LIBRARIES = (Role.UNNAMED_LIBRARY, Role.LIBRARY, Role.PYTHON_STANDARD, Role.PYTHON_PACKAGE)


@dataclass(frozen=True)
class Finding:
    """docs/findings.md lists the kinds, and the evidence that each needs."""

    kind: str
    chain: Chain
    figures: Figures  # by their names in JSON; always with `bytes`
    evidence: str
    weight: float  # orders the findings of a level
    is_trouble: bool = False
    memory: Memory = Memory.HEAP
    trend: str | None = None
    fate: str | None = None  # of growth: running, killed, freed, unfreed, lost or reachable
    other: Chain | None = None  # the allocation of a bad free; whose frees left the holes
    parts: list[tuple[str, float]] = field(default_factory=list)  # see Culprit
    pool: Pool | None = None
    # The id of `chain`, and those of all the chains that it explains; only within its process.
    leader: int = 0
    explained: frozenset[int] = frozenset()
    # Once a run's findings are joined: those that have it, the gravest first, and how many
    # processes of that program there are.
    processes: tuple[Process, ...] = ()
    like_processes: int = 1

    def blamed_on(self, who: Culprit) -> "Finding":
        return replace(self, chain=who.chain, leader=who.leader, parts=who.parts, pool=who.pool)

    @property
    def level(self) -> str:
        return "trouble" if self.is_trouble else "note"

    @property
    def gravity(self) -> tuple[bool, float]:
        is_of_others = self.is_trouble and self.chain.site.role in _LIBRARIES
        return self.is_trouble, self.weight * (_IN_A_LIBRARY if is_of_others else 1)

    @property
    def name(self) -> str:
        return self.pool.name if self.pool and self.pool.is_collected else self.chain.site.name
