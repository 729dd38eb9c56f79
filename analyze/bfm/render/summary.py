"""The summary in words, which the terminal and the HTML report share, and its first screen."""

import shlex

from bfm.questions.findings import Finding
from bfm.questions.findings.evidence import LEAST_LOSS_BYTES
from bfm.questions.findings.leaking import is_tidy
from bfm.questions.summary import Summary
from bfm.render.as_text import HELD_SINCE, held_by, memory_words
from bfm.render.labels import holder_label, site_and_caller, site_label
from bfm.render.notes import notes
from bfm.render.rows import allocations, chain_table, error, estimate, figure, share
from bfm.render.table import paragraph
from bfm.terminal import shorten
from bfm.units import counted, format_count, format_rate, format_seconds, format_share, format_size

__all__ = ["all_clear", "facts", "finding_texts", "headline", "notes", "run_line", "summary"]

_MOST_FINDINGS_SHOWN = 4
_MOST_MARKS_SHOWN = 6
_TITLES = {
    "double_free": "Double free",
    "invalid_free": "Invalid free",
    "lost": "Leak",
    "leak": "Likely leak",
    "unfreed": "Possible leak",
    "growth": "Steady growth",
    "spike": "Brief spike",
    "fragmentation": "Fragmentation",
    "obsolete": "Possibly obsolete data",
}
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
    trace, at_end = answer.scope.trace, answer.at_end
    figures = [allocations(answer.churn)]
    if trace.run.rss_peak_bytes:
        figures.append(f"RSS peak {format_size(trace.run.rss_peak_bytes)}")
    figures += [f"{m.label} peak {format_size(size)}" for m, size in answer.other_peaks.items()]
    when = "now" if trace.run.ending == "running" else "at the end"
    figures.append(f"{format_size(at_end.totals['bytes'])} held {when}")
    last = next(iter(at_end), None)
    if last and not last.chain.is_remainder and last.figures["bytes"] > answer.peak.total / 100:
        part = format_share(last.figures["bytes"], at_end.totals["bytes"])
        figures[-1] += f", {part} of it by {holder_label(last.chain, answer.by_caller)}"
    found = ["; ".join(figures) + "."]
    if answer.larger_kind:
        kind = answer.larger_kind.label
        found.append(f"It has more {kind} memory than heap: ask with --memory {kind}.")
    if trace.run.ending == "signal" and trace.run.ending_code in (0, 9):
        found.append("SIGKILL is how the OOM killer ends a program: `dmesg` tells if it did.")
    if trace.marks:
        shown = trace.marks[:_MOST_MARKS_SHOWN]
        marks = ", ".join(f"{shorten(m.name, 40)} at {format_seconds(m.time)}" for m in shown)
        more = len(trace.marks) - len(shown)
        found.append(f"Marks: {marks}{f', and {more} more' if more else ''}.")
    return found


def finding_texts(answer: Summary) -> list[tuple[str, str]]:
    """A title and a sentence or two for each finding, as raw text."""
    return [(_TITLES[finding.kind], _explained(finding, answer)) for finding in answer.findings]


def all_clear(answer: Summary) -> str:
    """A timeline cannot tell a table that is left to the exit from one that was lost."""
    scope, left = answer.scope, answer.at_end.totals["bytes"]
    is_unscanned = scope.trace.run.ending == "exit" and not (scope.trace.scan or scope.memory)
    if is_unscanned and scope.is_whole_run and left > max(answer.peak.total / 2, LEAST_LOSS_BYTES):
        return (
            f"No sign of trouble, but {format_size(left)} was never freed: "
            "`bfm run --leaks` tells whether any is lost."
        )
    return "No sign of trouble."


def summary(answer: Summary, noun: str = "function") -> list[str]:
    lines = paragraph(headline(answer), "bold")
    for text in (run_line(answer), *facts(answer)):
        lines += paragraph(text)
    lines.append("")
    texts = finding_texts(answer)
    for title, text in texts[:_MOST_FINDINGS_SHOWN]:
        lines += paragraph(f"{title}: {text}", "yellow", hanging=2)
    if len(texts) > _MOST_FINDINGS_SHOWN:
        more = counted(len(texts) - _MOST_FINDINGS_SHOWN, "more finding")
        lines += paragraph(f"and {more} (--json lists all)", "dim")
    if not texts:
        lines += paragraph(all_clear(answer), "green")
    columns = [figure("at peak", "bytes"), error(), share(answer.at_peak), HELD_SINCE]
    rows = chain_table(answer.at_peak, columns, noun)
    return [*lines, *([""] if rows else []), *rows]


def next_step(answer: Summary) -> str:
    first = answer.findings[0] if answer.findings else None
    question = _NEXT_QUESTION.get(first.kind, "peak") if first else "peak"
    path = shlex.quote(str(answer.scope.trace.path))
    memory = first.memory if first else answer.larger_kind or answer.scope.memory
    return f"Next: bfm {question} {path}{f' --memory {memory.label}' if memory else ''}"


def _explained(finding: Finding, answer: Summary) -> str:
    figures, who = finding.figures, site_and_caller(finding.chain)
    size = format_size(figures["bytes"]) + memory_words(finding.memory)

    def time(name: str) -> str:
        return format_seconds(figures[name])

    match finding.kind:
        case "lost" if finding.chain.is_remainder:
            return f"{size} is lost, in blocks too few to have a chain. `--mode exact` names them."
        case "lost":
            hanging = figures["hanging_bytes"]
            also = f", and {format_size(hanging)} more hangs from them" if hanging else ""
            return f"{who} lost {size} in {counted(figures['blocks'], 'block')}{also}."
        case "leak" | "growth":
            rate = format_rate(figures["bytes_per_second"])
            return f"{who} grew by {rate} to {size}{_fate(finding, answer)}"
        case "unfreed":
            why = (
                "in a program that freed most of its memory"
                if is_tidy(answer.peak, answer.scope.snapshot("end"))
                else "which piled up in rounds"
            )
            return f"{who} never freed {size}, {why}. `bfm run --leaks` tells whether it is lost."
        case "spike":
            return (
                f"{who} took {size} for {time('lasted_seconds')} at {time('at_seconds')}, "
                f"where the usual total is {format_size(figures['usual_bytes'])}."
            )
        case "obsolete":
            return (
                f"{who} had held {size} unchanged since {time('held_since_seconds')}, while "
                f"{format_size(figures['rise_bytes'])} more made the peak. That is fine if it is "
                "still in use then; if not, free it earlier."
            )
        case "fragmentation":
            holes = f" left by {site_label(finding.other)}" if finding.other else ""
            return (
                f"{format_size(figures['pinning_bytes'])} of scattered blocks from {who} pin "
                f"{size} of free memory{holes}. Allocate what lasts apart from what does not."
            )
    origin = f"; {size} allocated by {site_label(finding.other)}" if finding.other else ""
    count = f" ({format_count(figures['count'])} bad frees in all)" if figures["count"] > 1 else ""
    return f"{who} did it at {time('at_seconds')}{origin}{count}."


def _fate(finding: Finding, answer: Summary) -> str:
    trace = answer.scope.trace
    if finding.kind == "leak":
        remedy = (
            "" if finding.memory else " `bfm run --leaks` tells if it is lost or kept on purpose."
        )
        return f", and never freed it.{remedy}"
    if trace.run.ending != "exit" or answer.scope.end < trace.seconds:
        return ", and had not levelled off."
    if finding.figures["end_bytes"] > finding.figures["grown_bytes"] / 2:
        fate = "still reachable at exit" if trace.scan and not finding.memory else "never freed"
    else:
        fate = "freed only at the end"
    return (
        f" without levelling off, and was {fate}. That suits a batch job's result, not a service."
    )
