"""The summary in words, which the terminal and the HTML report share, and its first screen."""

import shlex

from bfm.model.snapshot import Memory
from bfm.questions.findings import Finding
from bfm.questions.summary import Coverage, Summary
from bfm.render import findings
from bfm.render.as_text import HELD_SINCE, held_by, memory_words
from bfm.render.growth import time_left
from bfm.render.labels import holder_label, site_label
from bfm.render.rows import allocations, chain_table, error, estimate, figure, share
from bfm.render.table import paragraph
from bfm.terminal import shorten
from bfm.units import counted, format_seconds, format_share, format_size

_MOST_FINDINGS_SHOWN = 3
_MOST_MARKS_SHOWN = 6
_LEAST_UNFREED_BYTES = 1 << 20
_NEXT_QUESTION = {
    "double_free": "leaks",
    "invalid_free": "leaks",
    "lost": "leaks",
    "leak": "growth",
    "unfreed": "leaks",
    "growth": "growth",
}


def headline(answer: Summary) -> str:
    scope, listing = answer.scope, answer.at_peak
    size = estimate(listing.totals) + memory_words(scope.memory)
    leader = held_by(next(iter(listing), None), listing, answer.by_caller)
    return f"Peak {size} at {format_seconds(answer.peak.time)}{leader}"


def run_line(answer: Summary) -> str:
    trace = answer.scope.trace
    run = trace.run
    place = "" if run.rank is None else f", rank {run.rank} on {run.host}"
    return (
        f"{shorten(run.command_line, 60)} (pid {run.pid}{place}, {run.mode} mode) "
        f"{run.ending_text} after {format_seconds(trace.seconds)}."
    )


def facts(answer: Summary) -> list[str]:
    """The figures beside the peak."""
    trace = answer.scope.trace
    found = [_figures(answer), *_oom_kills(answer)]
    if gap := answer.untouched:
        found.append(
            f"Another {format_size(gap.bytes)} was reserved and not resident, "
            f"{format_share(gap.leader_bytes, gap.bytes)} of it by {site_label(gap.leader)}."
        )
    outlook = answer.examination.outlook
    grows = any(f.is_trouble and f.kind in ("leak", "growth", "lost") for f in answer.findings)
    if grows and outlook and outlook.seconds_left and not answer.examination.oom_killed:
        found.append(time_left(outlook, answer.scope.trace.run.ending in ("exit", "signal")))
    if trace.marks:
        shown = trace.marks[:_MOST_MARKS_SHOWN]
        marks = ", ".join(f"{shorten(m.name, 40)} at {format_seconds(m.time)}" for m in shown)
        more = len(trace.marks) - len(shown)
        found.append(f"Marks: {marks}{f', and {more} more' if more else ''}.")
    return found


def finding_texts(answer: Summary) -> list[tuple[str, str]]:
    """A title and a few sentences for each finding, as raw text."""
    in_several = answer.examination.coverage.processes > 1
    return [(findings.title(f), findings.explanation(f, in_several)) for f in answer.findings]


def levelled(finding: Finding, title: str) -> str:
    return title if finding.is_trouble else f"Note, {title.lower()}"


def all_clear(answer: Summary) -> str:
    """Empty if there is a trouble, or anything that `growth` or `leaks` would list."""
    if any(map(_leaves_a_question, answer.findings)):
        return ""
    coverage, memory = answer.examination.coverage, answer.scope.selection.memory
    where = "the heap, mappings and thread stacks"
    if memory not in (Memory.HEAP, Memory.ALL):
        where = f"the {memory.label} memory"
    elif not answer.scope.trace.has_residency:
        where = "the heap and mappings"
    if coverage.processes > 1:
        where += f" of {counted(coverage.processes, 'process')}"
    if coverage.incomplete:
        where = f"what was recorded of {where}, which is not all"
    source = "its blocks' ages" if coverage.with_ages else "its timelines"
    return f"No sign of trouble in {where}: nothing grows, by {source}{_scanned(coverage)}"


def summary(answer: Summary, noun: str = "function") -> list[str]:
    lines = paragraph(headline(answer), "bold")
    for text in (run_line(answer), *facts(answer)):
        lines += paragraph(text)
    lines.append("")
    if verdict := all_clear(answer):
        lines += paragraph(verdict, "" if answer.examination.coverage.incomplete else "green")
    texts = finding_texts(answer)
    for finding, (title, text) in zip(answer.findings[:_MOST_FINDINGS_SHOWN], texts):
        lead = levelled(finding, title)
        lines += paragraph(f"{lead}: {text}", "yellow" if finding.is_trouble else "", hanging=2)
    if len(texts) > _MOST_FINDINGS_SHOWN:
        more = counted(len(texts) - _MOST_FINDINGS_SHOWN, "more finding")
        lines += paragraph(f"and {more} (--json lists all)", "dim")
    columns = [figure("at peak", "bytes"), error(), share(answer.at_peak), HELD_SINCE]
    rows = chain_table(answer.at_peak, columns, noun)
    return [*lines, *([""] if rows else []), *rows]


def summary_notes(answer: Summary) -> list[str]:
    """What an older trace lacks."""
    scope, run = answer.scope, answer.scope.trace.run
    if not run.age_period and not run.residency:
        larger = [m for m, size in answer.other_peaks.items() if size > answer.peak.total]
        more = "".join(
            f" It has more {m.label} memory: ask with --memory {m.label}." for m in larger
        )
        return [
            "This trace is from before BFM recorded ages, residency, thread stacks and limits: "
            f"the peak is that of the {scope.memory.label} memory, and a small leak can hide.{more}"
        ]
    if scope.selection.memory == Memory.ALL and scope.memory != Memory.ALL:
        why = f": {run.residency}" if run.residency else ""
        return [f"The peak is the heap's, since residency was not measured{why}."]
    return []


def next_step(answer: Summary) -> str:
    first, scope = next(iter(answer.findings), None), answer.scope
    question = _NEXT_QUESTION.get(first.kind, "peak") if first else "peak"
    memory = first.memory if first and question != "peak" else scope.memory
    is_default = memory == Memory.HEAP or question == "growth" and memory != Memory.POOL
    flag = "" if is_default else f" --memory {memory.label}"
    return f"Next: bfm {question} {shlex.quote(str(scope.trace.path))}{flag}"


def _figures(answer: Summary) -> str:
    trace, at_end = answer.scope.trace, answer.at_end
    figures = [allocations(answer.churn)]
    if trace.run.rss_peak_bytes:
        figures.append(f"RSS peak {format_size(trace.run.rss_peak_bytes)}")
    figures += [
        f"{'resident' if memory == Memory.ALL else memory.label} peak {format_size(size)}"
        for memory, size in answer.other_peaks.items()
        if size >= answer.peak.total / 100
    ]
    when = "now" if trace.run.ending == "running" else "at the end"
    figures.append(f"{format_size(at_end.totals['bytes'])} held {when}")
    last = next(iter(at_end), None)
    if last and not last.chain.is_remainder and last.figures["bytes"] > answer.peak.total / 100:
        part = format_share(last.figures["bytes"], at_end.totals["bytes"])
        figures[-1] += f", {part} of it by {holder_label(last.chain, answer.by_caller)}"
    return "; ".join(figures) + "."


def _oom_kills(answer: Summary) -> list[str]:
    trace = answer.scope.trace
    others = [p for p in answer.examination.oom_killed if p.path != trace.path]
    found = [f"The OOM killer ended {p.program} (pid {p.pid})." for p in others[:1]]
    if trace.run.oom_killed and trace.run.memory_limit_bytes:
        found.append(f"Its cgroup's memory limit is {format_size(trace.run.memory_limit_bytes)}.")
    is_unexplained = trace.run.ending == "signal" and not trace.run.machine_memory_bytes
    if is_unexplained and trace.run.ending_code in (0, 9):
        found.append("SIGKILL is how the OOM killer ends a program: `dmesg` tells if it did.")
    return found


def _leaves_a_question(finding: Finding) -> bool:
    return finding.is_trouble or finding.kind in (*_NEXT_QUESTION, "unattributed", "fragmentation")


def _scanned(coverage: Coverage) -> str:
    if coverage.scanned == coverage.processes:
        return ", and a scan found nothing lost."
    if coverage.unscanned_bytes < _LEAST_UNFREED_BYTES:
        return "."
    return (
        f". {format_size(coverage.unscanned_bytes)} was neither freed nor scanned: "
        "`bfm run --leaks` tells whether any is lost."
    )
