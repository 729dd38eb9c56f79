"""Troubles and facts, each with the function that the user can change.

docs/findings.md states the rules.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from dataclasses import replace

from bfm.model.snapshot import Memory
from bfm.questions.findings.finding import Finding
from bfm.questions.findings.fragmentation import fragmentation
from bfm.questions.findings.growing import growing
from bfm.questions.findings.losses import bad_frees, left_behind, lost
from bfm.questions.findings.peaks import obsolete, peak_makers, unattributed
from bfm.questions.growers import Growers
from bfm.questions.processes import Process
from bfm.questions.scope import Scope

__all__ = ["Finding", "RunFindings", "findings", "kinds_examined"]

_MOST_FINDINGS = 20
_MERE_AMOUNTS = ("peak", "obsolete", "unfreed")

_Key = tuple[str, str, str]  # program, kind and culprit


def findings(scope: Scope, growers: list[Growers]) -> list[Finding]:
    """Of one process, the gravest first. Code is named once, for the gravest that it explains."""
    told: list[Finding] = []
    # How memory came to be there says more than that it made the peak, or stayed.
    candidates = sorted(_candidates(scope, growers), key=_gravity, reverse=True)
    for finding in sorted(candidates, key=lambda finding: finding.kind in _MERE_AMOUNTS):
        same = next((n for n, other in enumerate(told) if _repeats(finding, other)), None)
        if same is None:
            told.append(finding)
        elif not told[same].is_trouble:
            told[same] = replace(told[same], weight=max(told[same].weight, finding.weight))
    told.sort(key=_gravity, reverse=True)
    if scope.trace.run.oom_killed and scope.end == scope.trace.seconds:
        told = _with_cause_of_death(told)
    return [replace(finding, leader=0, explained=frozenset()) for finding in told]


def _with_cause_of_death(told: list[Finding]) -> list[Finding]:
    """The OOM killer came for something: where nothing else is a trouble, for the largest."""
    holders = [finding for finding in told if finding.kind in ("peak", "spike", "growth")]
    if not holders or told[0].is_trouble:
        return told
    cause = max(holders, key=lambda finding: finding.figures["bytes"])
    others = [finding for finding in told if finding is not cause]
    return [replace(cause, is_trouble=True, weight=cause.figures["bytes"]), *others]


def kinds_examined(memory: Memory) -> tuple[Memory, ...]:
    """The heap is the default of --memory, so asking for it leaves nothing out."""
    return tuple(Memory) if memory in (Memory.HEAP, Memory.ALL) else (memory,)


class RunFindings:
    """What several processes of one program have in common is one finding."""

    def __init__(self) -> None:
        self._programs: Counter[str] = Counter()
        self._keys: dict[_Key, _Key] = {}
        self._gravest: dict[_Key, Finding] = {}
        self._processes: dict[_Key, deque[Process]] = defaultdict(deque)

    def add(self, process: Process, found: list[Finding]) -> None:
        self._programs[process.program] += 1
        for finding in found:
            key = self._key(process, finding)
            if key not in self._gravest or finding.gravity > self._gravest[key].gravity:
                self._gravest[key] = finding
                self._processes[key].appendleft(process)
            elif process not in (self._processes[key][0], self._processes[key][-1]):
                self._processes[key].append(process)

    def gravest(self) -> list[Finding]:
        joined = (
            replace(f, processes=tuple(self._processes[key]), like_processes=self._programs[key[0]])
            for key, f in self._gravest.items()
        )
        return sorted(joined, key=_gravity, reverse=True)[:_MOST_FINDINGS]

    def _key(self, process: Process, finding: Finding) -> _Key:
        """By chance one worker's trouble is named by a caller, and another's by its callee."""
        names = [finding.name, *(name for name, share in finding.parts if share > 0.5)]
        keys = [(process.program, finding.kind, name) for name in names]
        key = next((self._keys[key] for key in keys if key in self._keys), keys[0])
        self._keys.update(dict.fromkeys(keys, key))
        return key


def _gravity(finding: Finding) -> tuple[bool, float]:
    return finding.gravity


def _candidates(scope: Scope, growers: list[Growers]) -> Iterator[Finding]:
    if scope.memory not in (Memory.HEAP, Memory.ALL):
        yield from (*growing(growers[0], frozenset()), *peak_makers(scope))
        return
    heap, whole = scope.with_memory(Memory.HEAP), scope.with_memory(Memory.ALL)
    losses = list(lost(heap))
    explained = frozenset().union(*(loss.explained for loss in losses if loss.is_trouble))
    yield from (*bad_frees(heap), *losses, *left_behind(heap), *fragmentation(heap))
    for of_one_kind in growers:
        yield from growing(of_one_kind, explained)
    yield from (*peak_makers(whole), *obsolete(whole), *unattributed(whole))


def _repeats(finding: Finding, other: Finding) -> bool:
    if finding.kind == "obsolete" and other.kind in ("peak", "growth", "leak"):
        return other.trend == "steady"  # what lies under that is not what the user should free
    if other.kind.endswith("_free") or finding.kind == "fragmentation":
        return False
    is_same_code = finding.name == other.name and finding.chain.overlaps(other.chain)
    is_same_heap = bool(finding.pool and finding.pool.is_collected and finding.pool == other.pool)
    return is_same_code or is_same_heap or finding.leader > 0 and finding.leader in other.explained
