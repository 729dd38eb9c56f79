"""Answers as JSON. Scripts rely on every name here: add to them, and never rename one."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from functools import lru_cache
from typing import TextIO

from bfm.model.frames import Chain, Frame
from bfm.model.run import BadFree, Scan
from bfm.questions.check import Check
from bfm.questions.churn import Churn
from bfm.questions.diff import Difference, Side
from bfm.questions.findings import Finding
from bfm.questions.growth import Growth
from bfm.questions.held import Held
from bfm.questions.job import Job
from bfm.questions.leaks import KINDS
from bfm.questions.listing import Figures, Listing, Row
from bfm.questions.outlook import Outlook
from bfm.questions.processes import Process
from bfm.questions.resident import Resident
from bfm.questions.run_leaks import RunLeaks
from bfm.questions.scope import Scope
from bfm.questions.summary import Summary
from bfm.questions.undecided import Undecided
from bfm.render.findings import explanation, title
from bfm.terminal import spelled_out

Document = dict[str, object]


def write(document: Document, stream: TextIO) -> None:
    """A field a line and a chain a line, so that a million chains are never in memory at once."""
    for place, (name, value) in enumerate(document.items()):
        stream.write(f'{"," if place else "{"}\n "{name}": ')
        if isinstance(value, Listing):
            stream.writelines(_chain_lines(value))
        else:
            stream.write(json.dumps(_spelled(value), default=_plain))
    stream.write("\n}\n")


def held(scope: Scope, answer: Held) -> Document:
    time = _seconds(answer.snapshot.time)
    return {
        **_origin(scope),
        "at_seconds": time,
        "rss": answer.resident and _resident(answer.resident),
        "rss_parts": _rss_parts(answer.resident),
        **_undecided(answer.undecided),
        **_listed(answer.listing),
    }


def _resident(resident: Resident) -> Document:
    return {f"{name}_bytes": size for name, size in asdict(resident).items() if name != "parts"}


def _rss_parts(resident: Resident | None) -> Document | None:
    parts = resident.parts if resident else {}
    return {f"{part.name.lower()}_bytes": size for part, size in parts.items()} or None


def leaks(run: RunLeaks) -> Document:
    answer = run.leaks
    processes: list[Document] = [
        {**_process(process), "scan": _scan(part.scan), **_by_kind(part.bytes)}
        for process, part in run.processes.items()
    ]
    return {
        **_origin(run.scope),
        "complete": all(process.complete for process in run.processes),
        "at_seconds": _seconds(answer.time),
        "scan": _scan(answer.scan),
        **_by_kind({kind: listing.totals["bytes"] for kind, listing in answer.by_kind.items()}),
        "suppressed_bytes": round(answer.suppressed_bytes),
        "unused_suppressions": answer.unused_suppressions,
        "bad_frees": [_bad_free(bad) for bad in answer.bad_frees],
        "processes": processes,
        **_undecided(answer.undecided),
        **_listed(answer.listing),
    }


def _scan(scan: Scan | None) -> Document | None:
    if scan is None:
        return None
    return {
        "at_seconds": _seconds(scan.time),
        "at_exit": scan.at_exit,
        "threads_unknown": scan.threads_unknown,
        "found_bytes": scan.found_bytes,
        "found_blocks": scan.found_blocks,
    }


def _by_kind(sizes: dict[str, float]) -> Document:
    return {f"{kind}_bytes": round(sizes.get(kind, 0)) for kind in KINDS}


def _undecided(undecided: Undecided) -> Document:
    return {"undecided_bytes": round(undecided.bytes)} if undecided.bytes >= 1 else {}


def growth(answer: Growth) -> Document:
    return {
        **_origin(answer.scope),
        "from_seconds": _seconds(answer.start),
        "to_seconds": _seconds(answer.end),
        "held_bytes": round(answer.held_bytes),
        **_outlook(answer.outlook),
        **_listed(answer.listing),
    }


def _outlook(outlook: Outlook | None) -> Document:
    left = outlook and outlook.seconds_left
    return {
        "limit_bytes": outlook and outlook.limit,
        "limit_source": outlook and outlook.source,
        "seconds_left": _seconds(left) if isinstance(left, float) else None,
    }


def churn(scope: Scope, answer: Churn) -> Document:
    return {**_origin(scope), **_listed(answer.listing)}


def diff(answer: Difference) -> Document:
    def side(of: Side, total: str) -> Document:
        size = round(answer.listing.totals[total])
        return {
            **_origin(of.scope),
            "at_seconds": _seconds(of.snapshot.time),
            "total_bytes": size,
            **_undecided(of.undecided),
        }

    change = {name: answer.listing.totals[name] for name in ("bytes", "bytes_error")}
    return {
        "before": side(answer.before, "before_bytes"),
        "after": side(answer.after, "after_bytes"),
        **_listed(answer.listing, change),
    }


def check(scope: Scope, answer: Check) -> Document:
    checks = [
        {
            "name": verdict.name,
            "passed": verdict.passed,
            "value": round(verdict.measured.value),
            "error": round(verdict.measured.error),
            "limit": round(verdict.limit),
            "baseline": None if verdict.baseline is None else round(verdict.baseline),
            "kind": verdict.kind,
            "pid": verdict.process.pid,
            "exceeded": verdict.exceeded,
            "reasons": verdict.reasons,
            "chains": list(verdict.culprits or ()),
        }
        for verdict in answer.verdicts
    ]
    return {
        **_origin(scope),
        "complete": all(process.complete for process in answer.processes),
        "passed": all(verdict.passed for verdict in answer.verdicts),
        "exceeded": answer.exceeded,
        "reasons": answer.reasons,
        "checks": checks,
        "unused_suppressions": answer.unused_suppressions,
        "processes": [_process(process) for process in answer.processes],
    }


def summary(answer: Summary, job: Job | None = None) -> Document:
    trace = answer.scope.trace
    run = trace.run
    figures = {
        "seconds": trace.seconds,
        "peak_bytes": answer.at_peak.totals["bytes"],
        "peak_bytes_error": answer.at_peak.totals["bytes_error"],
        "peak_seconds": answer.peak.time,
        "end_bytes": answer.at_end.totals["bytes"],
        "allocations": answer.churn["allocations"],
        "allocations_error": answer.churn["allocations_error"],
        "allocated_bytes": answer.churn["allocated"],
        "rss_peak_bytes": run.rss_peak_bytes,
        **{f"{memory.label}_peak_bytes": size for memory, size in answer.other_peaks.items()},
    }
    return {
        **_origin(answer.scope),
        **_numbers(figures),
        "command": run.command,
        "parent_pid": run.parent_pid,
        "host": run.host,
        "rank": run.rank,
        "ending": run.ending,
        "exit_status": run.ending_code if run.ending == "exit" else None,
        "signal": run.ending_code or None if run.ending == "signal" else None,
        "oom_killed": run.oom_killed,
        **_outlook(answer.examination.outlook),
        "marks": [{"name": mark.name, "at_seconds": _seconds(mark.time)} for mark in trace.marks],
        "pauses": [{"from_seconds": start, "to_seconds": end} for start, end in trace.pauses],
        "bad_frees": [_bad_free(bad) for bad in trace.bad_frees],
        "findings": [_finding(finding) for finding in answer.findings],
        "chains": answer.at_peak,
        **(_job(job) if job else {}),
    }


def _job(job: Job) -> Document:
    ranks = {
        "ranks": [_process(rank) for rank in job.ranks],
        "imbalance": round(job.imbalance, 4) if job.ranks else None,
    }
    return {
        "processes": [_process(process) for process in job.directory.processes],
        "combined_peak_bytes": round(job.combined_peak_bytes),
        "combined_peak_seconds": _seconds(job.combined_peak_seconds),
        **ranks,
        "summed_bytes": round(job.listing.totals["bytes"]),
        "summed_chains": job.listing,
    }


def _process(process: Process) -> Document:
    names = "program pid parent_pid host rank seconds peak_bytes rss_peak_bytes complete".split()
    return {"trace": str(process.path), **{name: getattr(process, name) for name in names}}


def _finding(finding: Finding) -> Document:
    words = {"trend": finding.trend, "fate": finding.fate}
    if finding.pool:
        words |= {"pool": finding.pool.name, "remedy": finding.pool.remedy}
    return {
        "level": finding.level,
        "kind": finding.kind,
        "function": finding.chain.site.function,
        "pid": finding.processes[0].pid,
        "program": finding.processes[0].program,
        "pids": [process.pid for process in finding.processes],
        "memory": finding.memory.label,
        "evidence": finding.evidence,
        **{name: text for name, text in words.items() if text},
        **_numbers(finding.figures),
        "text": f"{title(finding)}: {explanation(finding, in_several=False)}",
        "site": finding.chain.site_index,
        "frames": finding.chain,
        "other_frames": finding.other,
    }


def _bad_free(bad: BadFree) -> Document:
    return {
        "kind": bad.kind,
        "at_seconds": _seconds(bad.time),
        "address": bad.address,
        "bytes": bad.size,
        "frames": bad.chain,
        "allocation_frames": bad.allocation,
        **({} if bad.pid is None else {"pid": bad.pid}),
    }


def _origin(scope: Scope) -> Document:
    run = scope.trace.run
    return {
        "program": run.program,
        "pid": run.pid,
        "mode": run.mode,
        "complete": scope.trace.complete,
        "trace": str(scope.trace.path),
        "memory": scope.memory.label,
    }


def _listed(listing: Listing, totals: Figures | None = None) -> Document:
    named = {f"total_{name}": value for name, value in _numbers(totals or listing.totals).items()}
    return {**named, "chain_count": listing.count, "chains": listing}


def _numbers(figures: Figures) -> Document:
    return {
        name: _seconds(value) if "second" in name else round(value)
        for name, value in figures.items()
    }


def _seconds(seconds: float) -> float:
    return round(float(seconds), 6)


def _row(row: Row) -> Document:
    """Without its frames."""
    kind = {"kind": row.kind} if row.kind else {}
    marks = {"remainder": row.chain.is_remainder, "cut": row.chain.is_cut}
    place = {name: True for name, is_set in marks.items() if is_set}
    origin = {"pid": row.process.pid, "program": row.process.program} if row.process else {}
    return {
        **_numbers(row.figures),
        **kind,
        **row.words,
        **place,
        **origin,
        "site": row.chain.site_index,
    }


def _chain_lines(listing: Listing) -> Iterator[str]:
    yield "["
    for place, row in enumerate(listing):
        frames = ", ".join(map(_frame_text, row.chain.frames))
        yield f'{"," if place else ""}\n  {json.dumps(_row(row))[:-1]}, "frames": [{frames}]}}'
    yield "]"


@lru_cache(maxsize=1 << 16)
def _frame_text(frame: Frame) -> str:
    return json.dumps(_plain(frame))


def _spelled(value: object) -> object:
    """A path or an argument need not be UTF-8, and a lone surrogate is not valid in JSON."""
    if isinstance(value, str):
        return spelled_out(value)
    if isinstance(value, dict):
        return {name: _spelled(member) for name, member in value.items()}
    return [*map(_spelled, value)] if isinstance(value, (list, tuple)) else value


def _plain(value: object) -> object:
    if isinstance(value, Row):
        return dict(_row(value), frames=value.chain)
    if isinstance(value, Chain):
        return value.frames
    if isinstance(value, Frame):
        names = ("function", "file", "line", "module", "offset", "inlined", "language")
        return {name: getattr(value, name) for name in names}
    raise TypeError(f"no JSON for {type(value)}")
