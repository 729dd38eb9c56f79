"""Known leaks, as LeakSanitizer and Valgrind are told of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bfm.arrays import Flags, Ints
from bfm.model.trace import Trace
from bfm.questions.suppressions.candidates import Candidates
from bfm.questions.suppressions.lsan import Pattern
from bfm.questions.suppressions.valgrind import Stack

Suppression = Pattern | Stack


@dataclass(frozen=True)
class Suppressed:
    """For each chain id, whether its blocks of that kind are suppressed."""

    lost: Flags
    hanging: Flags  # lost, and pointed to by another lost block
    reachable: Flags
    unused: list[str]  # the names of the suppressions that match no chain


def suppressed(trace: Trace, chains: Ints, suppressions: Sequence[Suppression]) -> Suppressed:
    """Of `chains`, which are those that hold memory."""
    flags = {kind: np.zeros(len(trace.tree), bool) for kind in ("lost", "hanging", "reachable")}
    candidates, unused = Candidates(trace, chains), []
    for suppression in suppressions:
        matched = chains[suppression.matching(candidates)]
        for kind in suppression.kinds:
            flags[kind][matched] = True
        if not len(matched):
            unused.append(suppression.name)
    return Suppressed(**flags, unused=list(dict.fromkeys(unused)))
