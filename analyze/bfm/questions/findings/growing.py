"""Growth: a trouble in a process that has not finished, and otherwise a fact."""

import signal
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from bfm.arrays import Flags, Ints, looked_up
from bfm.model.frames import REMAINDER
from bfm.model.run import Run
from bfm.model.snapshot import Memory
from bfm.questions.culprits import culprits
from bfm.questions.evidence import LEAST_PERIODS, Evidence
from bfm.questions.findings.finding import LASTING, LATER, MOST_OF_A_KIND, Finding
from bfm.questions.findings.losses import scan_of
from bfm.questions.growers import LEAST_BYTES, Grower, Growers
from bfm.questions.pools import COLLECTED_HEAPS
from bfm.questions.trend import Trend

_START_UP_SECONDS = 2  # until then, every program grows
_TOGETHER = ([Trend.STEADY], [Trend.RECENT, Trend.SLOWING], [Trend.STOPPED])


def is_unfinished(run: Run) -> bool:
    """It is running, or was stopped from outside. SIGPIPE only says that its reader had enough."""
    is_killed = run.ending == "signal" and run.ending_code != signal.SIGPIPE
    return is_killed or bool(run.stop_signal) or run.ending not in ("exit", "exec", "signal")


def growing(growers: Growers, lost: frozenset[int]) -> Iterator[Finding]:
    """`lost` are chains of which a scan has told already."""
    scope, chains = growers.scope, growers.chains
    is_open = ~np.isin(chains, list(lost))
    if scope.memory in (Memory.MAPPED, Memory.ALL) and len(chains):
        for heap in COLLECTED_HEAPS:
            members = heap.chains(scope.trace.tree)[chains]
            is_open &= ~members
            leader = int(chains[np.argmax(growers.weights * members + members)])
            if members.any() and (
                sum_ := growers.together(scope.trace.tree.chain(leader), members)
            ):
                yield _collected(replace(_finding(growers, sum_, members), pool=heap), growers)
    trend_of = np.append(growers.verdicts.trend, Trend.NONE)[growers.row_of]
    for trends in _TOGETHER:
        is_alike = is_open & np.isin(trend_of, trends)
        found = list(islice(culprits(scope, chains, growers.weights * is_alike), MOST_OF_A_KIND))
        for culprit in found:
            members = culprit.members | is_open & _at_same_sites(growers, culprit.members)
            is_open &= ~members
            if grower := growers.together(culprit.chain, members):
                yield _finding(growers, grower, members).blamed_on(culprit)
        if is_alike.any() and not found and (rest := growers.together(REMAINDER, is_alike)):
            yield _finding(growers, rest, is_alike)


def _at_same_sites(growers: Growers, members: Flags) -> Flags:
    """By chance, the thinner chains of one leak can seem to slow down or to begin late."""
    tree = growers.scope.trace.tree
    site = tree.symbols.line_key[tree.site[growers.chains]]
    sampled = growers.weights < LEAST_BYTES * 4
    alike: Flags = np.isin(site, site[members]) & (growers.row_of >= 0) & sampled
    return alike


def _finding(growers: Growers, grower: Grower, members: Flags) -> Finding:
    scope, figures = growers.scope, dict(grower.figures)
    chains, end = growers.chains[members], scope.snapshot("end")
    figures["end_bytes"] = float(looked_up(chains, end.chain, end.bytes).sum())
    if grower.memory != Memory.ALL and scope.trace.has_residency:
        figures["resident_bytes"] = figures["bytes"] * growers.resident_share(members)
    fate, is_trouble = _fate(growers, chains, figures), _is_unbounded(growers, grower)
    is_leak = is_trouble and grower.evidence == Evidence.AGES and fate != "reachable"
    factor = LASTING if _is_lasting(growers, grower) else LATER
    return Finding(
        kind="leak" if is_leak else "growth",
        chain=grower.chain,
        figures=figures,
        evidence=grower.evidence.label,
        weight=figures["grown_bytes"] * (1 if is_trouble else factor),
        is_trouble=is_trouble,
        memory=grower.memory,
        trend=grower.trend.label,
        fate=fate,
        explained=frozenset(chains.tolist()),
    )


def _is_unbounded(growers: Growers, grower: Grower) -> bool:
    """Turnover suits a cache that is still filling, and what is merely touched has a size."""
    run = growers.scope.trace.run
    if not is_unfinished(run) or grower.figures["grown_bytes"] < LEAST_BYTES:
        return False
    if run.oom_killed:
        return grower.trend >= Trend.RECENT
    is_shown = grower.evidence in (Evidence.REGROWTH, Evidence.BACKLOG, Evidence.TIMELINE) or (
        grower.evidence == Evidence.AGES and grower.steps >= LEAST_PERIODS
    )
    return is_shown and _is_lasting(growers, grower)


def _is_lasting(growers: Growers, grower: Grower) -> bool:
    return grower.trend == Trend.STEADY and growers.life.seconds >= _START_UP_SECONDS


def _collected(finding: Finding, growers: Growers) -> Finding:
    """Garbage waits for its collector, so growth tells little until it is most of the process."""
    run, grown = growers.scope.trace.run, finding.figures["grown_bytes"]
    is_trouble = is_unfinished(run) and finding.trend == "steady" and grown > run.rss_peak_bytes / 2
    return replace(finding, kind="growth", is_trouble=is_trouble or run.oom_killed)


def _fate(growers: Growers, chains: Ints, figures: dict[str, float]) -> str:
    scope = growers.scope
    is_kept = figures["end_bytes"] > min(figures["bytes"], figures["grown_bytes"]) / 2
    scan = scan_of(scope)
    if is_kept and scan and scan.time >= growers.life.end - growers.life.seconds / 2:
        lost = scope.trace.lost(scan)
        lost_bytes = looked_up(chains, lost.chain, lost.columns["bytes"]).sum()
        return "lost" if lost_bytes > figures["end_bytes"] / 2 else "reachable"
    if scope.end < scope.trace.seconds or scope.trace.run.ending in ("running", "unknown"):
        return "running"
    return "killed" if is_unfinished(scope.trace.run) else "unfreed" if is_kept else "freed"
