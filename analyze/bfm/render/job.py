"""Many processes, or the ranks of an MPI job, as text."""

from pathlib import Path

from bfm.questions.job import Job
from bfm.questions.processes import Process
from bfm.questions.runs import runs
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


def processes(job: Job, top: int) -> list[str]:
    """The largest, and for a job in order of rank."""
    everyone = job.ranks or job.directory.processes
    largest = {p.path for p in sorted(everyone, key=lambda p: -p.peak_bytes)[: top or None]}
    lines = paragraph(job_headline(job), "bold")
    if job.ranks:
        lines += paragraph(imbalance_line(job))
    headings = ["run", "rank", "host", "pid", "peak", "RSS peak", "time", "program"]
    numbers = _run_numbers(job.directory.processes)
    rows = ([numbers.get(p.path, ""), *_row(p)] for p in everyone if p.path in largest)
    lines += ["", *table(headings, rows)]
    if len(largest) < len(everyone):
        more = counted(
            len(everyone) - len(largest), f"smaller {'rank' if job.ranks else 'process'}"
        )
        lines.append(paint(f"and {more} (--top 0 shows all)", "dim"))
    if any(process.inherited_bytes for process in job.directory.processes):
        lines += paragraph("What a child inherits is counted in both it and its parent.", "dim")
    return lines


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


def _run_numbers(everyone: list[Process]) -> dict[Path, str]:
    """From the oldest run on, and none if there is only one."""
    found = runs(everyone)
    return {p.path: str(n) for n, run in enumerate(found, 1) for p in run if len(found) > 1}


def _row(process: Process) -> list[str]:
    in_job = process.rank is not None
    usual = process.ending_text == "exited with status 0"
    return [
        str(process.rank) if in_job else "",
        shorten(process.host, 24) if in_job else "",
        str(process.pid),
        format_size(process.peak_bytes),
        format_size(process.rss_peak_bytes) if process.rss_peak_bytes else "",
        format_seconds(process.seconds),
        shorten(process.program, 60) + ("" if usual else f" ({process.ending_text})"),
    ]
