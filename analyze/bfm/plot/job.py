"""The picture of an MPI job: each rank's peak and timeline, and the chains summed over ranks."""

from matplotlib.ticker import MaxNLocator

from bfm.model.snapshot import Memory
from bfm.plot.axes import Axes, size_axis, time_axis
from bfm.plot.sheet import FAINT, INK, LEFT, RIGHT, Sheet
from bfm.questions.job import Job
from bfm.render import look
from bfm.render.job import imbalance_line, job_headline
from bfm.render.labels import chain_labels
from bfm.timelines.overview import ProcessTimeline
from bfm.units import counted, format_share, format_size

_GAP = 0.85
_HEIGHT = 2.2
_BAR_INCHES = 3.0
_RANK_COLOUR = "#9fb0c0"
_LARGEST_COLOUR = "#44505c"
_MOST_SEPARATE_BARS = 128


def draw_job(sheet: Sheet, job: Job, timelines: list[ProcessTimeline], memory: Memory) -> None:
    sheet.paragraph(job_headline(job), 13, weight="bold")
    sheet.paragraph(imbalance_line(job), 9, color=FAINT)
    some = f", {len(timelines)} of them" if len(timelines) < len(job.ranks) else ""
    width = (RIGHT - LEFT - _GAP) / 2
    charts = []
    for column, title in enumerate(("The peak of each rank", f"The ranks over time{some}")):
        left = LEFT + column * (width + _GAP)
        sheet.text(left, sheet.top + 0.2, title, weight="bold")
        charts.append(sheet.axes(left, sheet.top + 0.35, width, _HEIGHT))
    _draw_peaks(charts[0], job)
    _draw_timelines(charts[1], timelines)
    for axes in charts:
        size_axis(axes, max(r.peak_bytes for r in job.ranks) * 1.18, look.MEMORY_NAMES[memory])
        axes.legend(loc="upper right", frameon=False, fontsize=8, ncol=2, borderaxespad=0)
    sheet.top += _HEIGHT + 1.05
    _draw_sums(sheet, job)


def _draw_peaks(axes: Axes, job: Job) -> None:
    ranks, peaks = [r.rank for r in job.ranks], [r.peak_bytes for r in job.ranks]
    largest = max(job.ranks, key=lambda rank: rank.peak_bytes)
    if len(ranks) <= _MOST_SEPARATE_BARS:
        axes.bar(ranks, peaks, color=_RANK_COLOUR)
    else:
        axes.fill_between(ranks, peaks, step="mid", color=_RANK_COLOUR, lw=0.5)
    highlight = {"color": _LARGEST_COLOUR, "edgecolor": _LARGEST_COLOUR}
    axes.bar([largest.rank], [largest.peak_bytes], label=f"rank {largest.rank}", **highlight)
    mean = job.mean_rank_peak
    axes.axhline(mean, color=INK, lw=1, linestyle=(0, (4, 2)), label=f"mean {format_size(mean)}")
    axes.xaxis.set_major_locator(MaxNLocator(10, integer=True, steps=[1, 2, 5, 10]))
    axes.margins(x=0.01)
    axes.set_xlabel("Rank")


def _draw_timelines(axes: Axes, timelines: list[ProcessTimeline]) -> None:
    for index, rank in enumerate(timelines):
        style = {"color": _RANK_COLOUR, "lw": 0.8, "label": "other ranks" if index == 1 else None}
        if index == 0:
            label = f"rank {rank.process.rank}"
            style = {"color": _LARGEST_COLOUR, "lw": 1.5, "label": label, "zorder": 3}
        axes.plot(rank.times, rank.bytes, drawstyle="steps-post", **style)
    time_axis(axes, 0, max((rank.times[-1] for rank in timelines), default=0))


def _draw_sums(sheet: Sheet, job: Job) -> None:
    rows, total = list(job.listing), job.listing.totals["bytes"]
    title = f"Summed over the ranks, each at its own peak: {format_size(total)}"
    sheet.text(LEFT, sheet.top, title, weight="bold")
    largest = max((row.figures["bytes"] for row in rows), default=0)
    bars = RIGHT - _BAR_INCHES - 2.1
    for row, label in zip(rows, chain_labels([row.chain for row in rows])):
        sheet.top += 0.22
        size, ranks = row.figures["bytes"], row.figures.get("processes")
        note = f"{format_size(size)}, {format_share(size, total)}"
        note += f", in {counted(ranks, 'rank')}" if ranks else ""
        sheet.code(LEFT, sheet.top, bars - LEFT - 0.15, label)
        sheet.box(bars, sheet.top, max(_BAR_INCHES * size / largest, 0.01), _RANK_COLOUR)
        sheet.text(RIGHT, sheet.top, note, size=8, color=FAINT, ha="right")
    sheet.top += 0.45
