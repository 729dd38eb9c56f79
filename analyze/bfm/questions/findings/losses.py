"""Memory that is freed wrongly, is lost, or is left behind."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from bfm.arrays import Floats, Ints, sum_by
from bfm.model.frames import IMPORTS, REMAINDER, Role
from bfm.model.run import Scan
from bfm.model.snapshot import Amounts, Memory
from bfm.questions.culprits import culprits
from bfm.questions.findings.finding import LATER, MOST_OF_A_KIND, ORDINARY, Finding
from bfm.questions.growers import LEAST_BYTES
from bfm.questions.listing import combined
from bfm.questions.scope import Scope

_LEAST_ROOTS = 4  # fewer may be just what `main` had in its variables when it returned
_LEAST_LEFT = 0.01  # of the peak


def bad_frees(scope: Scope) -> Iterator[Finding]:
    trace = scope.trace
    for bad in [bad for bad in trace.bad_frees if scope.start <= bad.time <= scope.end][:1]:
        count = max(trace.run.bad_frees, 1)
        figures = {"bytes": bad.size or 0, "at_seconds": bad.time, "count": count}
        yield Finding(
            f"{bad.kind}_free", bad.chain, figures, "heap", math.inf, True, other=bad.allocation
        )


def scan_of(scope: Scope) -> Scan | None:
    scan = scope.trace.scan
    is_inside = scan and (scope.is_whole_run or scope.start <= scan.time <= scope.end)
    return scan if is_inside and scope.memory == Memory.HEAP else None


def lost(scope: Scope) -> Iterator[Finding]:
    """Each lost structure is charged whole to whoever made its root."""
    if not (scan := scan_of(scope)):
        return
    amounts = scope.trace.lost(scan)
    roots = _roots(scope, scan, amounts)
    weights = roots["bytes"] + amounts.columns["hanging_bytes"]
    for culprit in islice(culprits(scope, amounts.chain, weights), MOST_OF_A_KIND):
        figures = {name: combined(name, column[culprit.members]) for name, column in roots.items()}
        for name in ("hanging_bytes", "hanging_blocks"):
            figures[name] = combined(name, amounts.columns[name][culprit.members])
        finding = _loss(scan, figures)
        explained = _with_what_hangs(scope, scan, amounts.chain[culprit.members])
        yield replace(finding, explained=explained).blamed_on(culprit)
    if scan.found_blocks and not weights.any() and scope.kept[0]:
        figures = {"bytes": float(scan.found_bytes), "blocks": float(scan.found_blocks)}
        yield _loss(scan, {**figures, "hanging_bytes": 0, "hanging_blocks": 0})


def _loss(scan: Scan, figures: dict[str, float]) -> Finding:
    """Who asks for a scan wants to hear of every loss. Unasked, it must look like a leak."""
    size = figures["bytes"] + figures["hanging_bytes"]
    is_a_leak = size >= LEAST_BYTES and figures["blocks"] >= _LEAST_ROOTS
    if scan.unasked and not (is_a_leak and scan.found_blocks >= _LEAST_ROOTS):
        return Finding("unfreed", REMAINDER, figures, "scan", size * ORDINARY)
    return Finding("lost", REMAINDER, figures, "scan", size, is_trouble=True)


def _roots(scope: Scope, scan: Scan, amounts: Amounts) -> dict[str, Floats]:
    """An older trace does not count them, but tells what hangs from them."""
    columns = amounts.columns
    if counted := scope.trace.lost_roots(scan):
        roots = {name: counted.columns[f"root_{name}"] for name in ("bytes", "blocks")}
    else:
        _, hanging = scope.trace.hanging(scan)
        roots = {}
        for name, column in hanging.columns.items():
            below = sum_by(hanging.chain, column, len(scope.kept))
            roots[name] = np.maximum(columns[name] - below[amounts.chain], 0)
    share = np.minimum(roots["bytes"] / np.maximum(columns["bytes"], 1), 1)
    return {**roots, "bytes_error": columns["bytes_error"] * np.sqrt(share)}


def _with_what_hangs(scope: Scope, scan: Scan, roots: Ints) -> frozenset[int]:
    root, hanging = scope.trace.hanging(scan)
    return frozenset(np.append(roots, hanging.chain[np.isin(root, roots)]).tolist())


def left_behind(scope: Scope) -> Iterator[Finding]:
    """Without a scan, what is unfreed stands out only in a program that frees most of its peak."""
    trace, run = scope.trace, scope.trace.run
    if trace.scan or run.ending != "exit" or not trace.complete or scope.end < trace.seconds:
        return
    peak, end = scope.snapshot("peak").total, scope.snapshot("end")
    if end.total > peak / 2 or run.inherited_bytes > end.total / 2:
        return
    # In opener mode the empty page records that the heap keeps at hand still count.
    least = max(_LEAST_LEFT * peak, LEAST_BYTES * (16 if run.mode == "opener" else 1))
    for culprit in islice(culprits(scope, end.chain, end.bytes, reach=1), MOST_OF_A_KIND):
        figures = {name: combined(name, c[culprit.members]) for name, c in end.columns.items()}
        can_be_changed = culprit.chain.site.role > Role.RUNTIME and culprit.chain != IMPORTS
        if figures["bytes"] >= least and can_be_changed:
            finding = Finding("unfreed", REMAINDER, figures, "timeline", figures["bytes"] * LATER)
            yield finding.blamed_on(culprit)
