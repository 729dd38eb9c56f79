"""Kinds of trouble, each with the function that is most to blame.

Thresholds are shares of the peak or of the run, so that a finding depends on neither the size nor
the length of the program. docs/questions.md states them.
"""

from collections.abc import Iterable

from bfm.model.frames import Chain
from bfm.questions.findings.evidence import Evidence, Finding
from bfm.questions.findings.fragmentation import fragmentation
from bfm.questions.findings.leaking import bad_frees, growing, left_behind, lost
from bfm.questions.findings.peaks import obsolete, spike
from bfm.questions.scope import Scope

__all__ = ["Finding", "findings"]

# Shares of the run.
_EARLY = 0.25
_OVERLAP = 0.04
_OUTLASTING = 0.2

_EXPLAINING_SHARE = 1 / 3  # of the rise over a table


def findings(scope: Scope) -> list[Finding]:
    """The most telling first. Code is named once, for the first trouble that it explains."""
    evidence = Evidence(scope)
    fragmented = list(fragmentation(evidence))
    # Memory that came, went and stayed resident is told better as fragmentation.
    holes = [finding.other for finding in fragmented if finding.other]
    growers = _apart_from(holes, growing(evidence))
    spikes = _apart_from(holes + [finding.chain for finding in growers], spike(evidence))
    leaking = [*lost(evidence), *(finding for finding in growers if finding.kind == "leak")]
    unfreed = _apart_from([finding.chain for finding in leaking], left_behind(evidence))
    # Growth that began late may be only the phase under which obsolete data lies.
    early = evidence.start + _EARLY * evidence.seconds
    lasting = [finding for finding in growers if finding.figures["growing_since_seconds"] <= early]
    tables = [
        f
        for f in obsolete(evidence)
        if not _is_bystander(f, evidence, leaking + unfreed, lasting, spikes)
    ]
    told: list[Finding] = []
    for finding in (
        *leaking,
        *fragmented,
        *lasting,
        *unfreed,
        *tables,
        *spikes,
        *growers,
    ):
        told += _apart_from([other.chain for other in told], [finding])
    return [*bad_frees(evidence), *told]


def _apart_from(chains: list[Chain], found: Iterable[Finding]) -> list[Finding]:
    return [finding for finding in found if not any(map(finding.chain.overlaps, chains))]


def _is_bystander(
    table: Finding,
    evidence: Evidence,
    leaking: list[Finding],
    lasting: list[Finding],
    spikes: list[Finding],
) -> bool:
    """Whether other trouble explains why the peak rose over data that lay still."""
    held, peak = table.figures["bytes"], evidence.peak
    much = _EXPLAINING_SHARE * table.figures["rise_bytes"]
    if sum(f.figures["bytes"] for f in _apart_from([table.chain], leaking)) > much:
        return True
    # Data that was still coming in while the growth went on belongs to no earlier phase.
    complete = table.figures["held_since_seconds"] - _OVERLAP * evidence.seconds
    early = [finding for finding in lasting if finding.figures["growing_since_seconds"] < complete]
    if sum(finding.figures["grown_bytes"] for finding in early) > much:
        return True
    outlasts = (evidence.ceilings >= held) & (evidence.edges[:-1] > peak.time)
    return bool(spikes) and bool(held < peak.total / 4 or outlasts.mean() > _OUTLASTING)
