"""Kinds of trouble, each with the function that is most to blame.

Thresholds are shares of the peak or of the run, so that a finding depends on neither the size nor
the length of the program. docs/questions.md states them.
"""

from bfm.questions.findings.evidence import Evidence, Finding
from bfm.questions.findings.fragmentation import fragmentation
from bfm.questions.findings.leaking import bad_frees, growing, left_behind, lost
from bfm.questions.findings.peaks import obsolete, spike
from bfm.questions.scope import Scope

__all__ = ["Finding", "findings"]

_OVERLAP = 0.04  # of the run


def findings(scope: Scope) -> list[Finding]:
    """The most telling first. A function is named once, for the first trouble that it explains."""
    evidence = Evidence(scope)
    growers = list(growing(evidence))
    leaking = [*lost(evidence), *(finding for finding in growers if finding.kind == "leak")]
    fragmented = list(fragmentation(evidence))
    # A spike whose memory stays resident is told better as fragmentation.
    holes = {finding.other.site.name for finding in fragmented if finding.other}
    spikes = [finding for finding in spike(evidence) if finding.chain.site.name not in holes]
    # Growth that began late may be only the phase under which obsolete data lies.
    early = scope.start + evidence.seconds / 4
    lasting = [finding for finding in growers if finding.figures["growing_since_seconds"] <= early]
    explained = spikes or sum(f.figures["bytes"] for f in leaking) > evidence.peak.total / 10
    # Data that was still coming in while the growth went on belongs to no earlier phase.
    began = min((f.figures["growing_since_seconds"] for f in lasting), default=scope.end)
    overlap = _OVERLAP * evidence.seconds
    tables = [f for f in obsolete(evidence) if f.figures["held_since_seconds"] < began + overlap]
    by_function: dict[str, Finding] = {}
    for finding in (
        *leaking,
        *fragmented,
        *spikes,
        *lasting,
        *left_behind(evidence),
        *(() if explained else tables),
        *growers,
    ):
        by_function.setdefault(finding.chain.site.name, finding)
    return [*bad_frees(evidence), *by_function.values()]
