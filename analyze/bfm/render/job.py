"""Many processes, or the ranks of an MPI job, as text."""

from bfm.questions.alike import Alike, like_processes
from bfm.questions.findings import Finding
from bfm.questions.job import Job
from bfm.questions.processes import Process
from bfm.questions.runs import runs
from bfm.render.findings import title
from bfm.render.rows import chain_table, error, figure, share
from bfm.render.table import paragraph, table
from bfm.terminal import paint, shorten
from bfm.units import counted, format_count, format_seconds, format_size


def job_headline(job: Job) -> str:
    count = counted(len(job.directory.processes), "process")
    if job.ranks:
        hosts = counted(len({rank.host for rank in job.ranks}), "host")
        count = f"{counted(len(job.ranks), 'rank')} on {hosts}"
    if (separate := len(runs(job.directory.processes))) > 1:
        count += f", from {separate} separate runs"
    peak, time = format_size(job.combined_peak_bytes), format_seconds(job.combined_peak_seconds)
    return f"{count}; combined peak {peak} at {time}"


def imbalance_line(job: Job) -> str:
    largest = max(job.ranks, key=lambda rank: rank.peak_bytes)
    smallest = min(job.ranks, key=lambda rank: rank.peak_bytes)
    return (
        f"Imbalance {job.imbalance:.2f}x: rank {largest.rank} peaks at "
        f"{format_size(largest.peak_bytes)}, the mean at {format_size(job.mean_rank_peak)}, "
        f"rank {smallest.rank} at {format_size(smallest.peak_bytes)}."
    )


def processes(job: Job, top: int, findings: list[Finding]) -> list[str]:
    """Like processes are one row, and one with a trouble of its own comes first."""
    groups = like_processes(job.directory.processes, findings)
    shown = groups[: top or None]
    rows = ([pids_label(g.processes), *_figures(g.processes[0]), _remark(g)] for g in shown)
    lines = [*paragraph(job_headline(job), "bold"), ""]
    lines += table(["pid", "peak", "RSS peak", "time", "program"], rows)
    lines += _left_out(sum(len(group.processes) for group in groups[len(shown) :]), "process")
    if any(process.inherited_bytes for process in job.directory.processes):
        lines += paragraph("What a child inherits is counted in both it and its parent.", "dim")
    return lines


def ranks(job: Job, top: int) -> list[str]:
    """The largest, in order of rank."""
    largest = {p.path for p in sorted(job.ranks, key=lambda p: -p.peak_bytes)[: top or None]}
    rows = (
        [str(p.rank), shorten(p.host, 24), str(p.pid), *_figures(p), _program(p)]
        for p in job.ranks
        if p.path in largest
    )
    lines = [*paragraph(job_headline(job), "bold"), *paragraph(imbalance_line(job)), ""]
    lines += table(["rank", "host", "pid", "peak", "RSS peak", "time", "program"], rows)
    return lines + _left_out(len(job.ranks) - len(largest), "rank")


def sums_over_ranks(job: Job, noun: str) -> list[str]:
    columns = [
        figure("summed", "bytes"),
        error(),
        share(job.listing),
        figure("ranks", "processes", format_count),
        figure("largest", "largest_bytes"),
    ]
    lead = f"The ranks' own peaks add up to {format_size(job.listing.totals['bytes'])}:"
    return [*paragraph(lead), *chain_table(job.listing, columns, noun)]


def _left_out(count: int, noun: str) -> list[str]:
    more = f"and {counted(count, f'smaller {noun}')} (--top 0 shows all)"
    return [paint(more, "dim")] if count else []


def pids_label(processes: list[Process]) -> str:
    first, *others = processes
    return f"{first.pid} and {format_count(len(others))} like it" if others else str(first.pid)


def _figures(process: Process) -> list[str]:
    rss = format_size(process.rss_peak_bytes) if process.rss_peak_bytes else ""
    return [format_size(process.peak_bytes), rss, format_seconds(process.seconds)]


def _program(process: Process) -> str:
    is_usual = process.ending_text == "exited with status 0"
    return shorten(process.program, 60) + ("" if is_usual else f" ({process.ending_text})")


def _remark(group: Alike) -> str:
    found = group.finding
    return _program(group.processes[0]) + (
        f": {title(found).lower()}, {found.name}" if found else ""
    )
