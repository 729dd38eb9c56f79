"""Memory that is lost, piles up, or is freed wrongly."""

from collections.abc import Iterator
from itertools import islice

from bfm.model.arrays import looked_up
from bfm.model.frames import Role
from bfm.model.snapshot import Memory
from bfm.questions.findings.evidence import LEAST_EXCESS_BYTES, MOST_OF_A_KIND, Evidence, Finding
from bfm.questions.groups import BY_SITE
from bfm.questions.growth import Growers
from bfm.questions.leaks import leaks

_MOST_BUFFERS = 3


def bad_frees(evidence: Evidence) -> Iterator[Finding]:
    if evidence.memory != Memory.HEAP:
        return
    for bad in evidence.trace.bad_frees[:1]:
        figures = {
            "bytes": bad.size or 0,
            "at_seconds": bad.time,
            "count": max(evidence.trace.run.bad_frees, 1),
        }
        yield Finding(f"{bad.kind}_free", bad.chain, figures, other=bad.allocation)


def lost(evidence: Evidence) -> Iterator[Finding]:
    """A scan's verdict is certain, so no loss is too small to tell."""
    if not evidence.trace.scan:
        return
    answer = leaks(evidence.scope, by=BY_SITE)
    for place, row in enumerate(islice(answer.by_kind.get("lost", ()), MOST_OF_A_KIND)):
        if place == 0 or not row.chain.is_remainder:
            yield evidence.finding("lost", row.chain, **row.figures)


def growing(evidence: Evidence) -> Iterator[Finding]:
    """By function, where growth is spread over chains; by chain, where a function hides it."""
    named: set[str] = set()
    was_scanned = evidence.trace.scan and evidence.trace.scan.at_exit
    may_leak = evidence.exited and not (was_scanned and evidence.memory == Memory.HEAP)
    _, at_exit, _ = evidence.scope.series.state_at(evidence.scope.end)
    end = evidence.end
    end_blocks = end.columns.get("blocks", 0 * end.bytes)
    for by in (BY_SITE, "chain"):
        growers = Growers(evidence.scope, by)
        unfreed = growers.groups.sum(at_exit)[growers.ids]
        blocks = growers.groups.sum(looked_up(growers.chains, end.chain, end_blocks))[growers.ids]
        for index in growers.order[:MOST_OF_A_KIND].tolist():
            row = growers.row(index)
            grown, name = row.figures["grown_bytes"], row.chain.site.name
            if row.kind != "steady" or grown < evidence.least_loss or name in named:
                continue
            if row.chain.site.role <= Role.WRAPPER and row.chain.frames[-1].role == Role.MISSING:
                continue  # many small chains that share only their allocator
            named.add(name)
            # A buffer that is regrown has an owner: a leak is many blocks.
            is_buffer = 0 < blocks[index] <= _MOST_BUFFERS
            kind = "leak" if may_leak and unfreed[index] > grown / 2 and not is_buffer else "growth"
            yield evidence.finding(kind, row.chain, **row.figures, end_bytes=unfreed.item(index))
            if len(named) == MOST_OF_A_KIND:
                return


def left_behind(evidence: Evidence) -> Iterator[Finding]:
    """What is unfreed stands out only in a program that takes care to free the rest."""
    trace, end = evidence.trace, evidence.end
    if not evidence.exited or trace.scan or evidence.memory != Memory.HEAP:
        return
    if end.total > evidence.peak.total / 2 or trace.run.inherited_bytes > end.total / 2:
        return
    # In opener mode the empty page records that the heap keeps at hand still count.
    least = max(evidence.least_loss, LEAST_EXCESS_BYTES * (trace.run.mode == "opener"))
    for row in islice(leaks(evidence.scope, by=BY_SITE).listing, MOST_OF_A_KIND):
        if row.figures["bytes"] >= least and row.chain.site.role > Role.RUNTIME:
            yield evidence.finding("unfreed", row.chain, **row.figures)
