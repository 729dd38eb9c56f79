"""The processes of a run over time, with one colour for like workers."""

from bfm.model.snapshot import Memory
from bfm.plot.axes import size_axis, time_axis
from bfm.plot.sheet import FAINT, KEY_PITCH, LEFT, LEGEND_LEFT, RIGHT, Sheet
from bfm.questions.alike import Alike
from bfm.render import look
from bfm.render.job import pids_label
from bfm.timelines.overview import ProcessTimeline
from bfm.units import format_size

_HEIGHT = 1.7


def draw_processes(
    sheet: Sheet, groups: list[tuple[Alike, list[ProcessTimeline]]], memory: Memory
) -> None:
    sheet.top += 0.2
    sheet.text(LEFT, sheet.top, "The leading processes of the run", weight="bold")
    sheet.text(RIGHT, sheet.top, "Peak", size=8, color=FAINT, ha="right")
    sheet.top += 0.15
    axes = sheet.axes(LEFT, sheet.top, LEGEND_LEFT - LEFT - 0.25, _HEIGHT)
    for index, (group, timelines) in enumerate(groups):
        first, colour = group.processes[0], look.band_colour(index)
        is_troubled = bool(group.finding and group.finding.is_trouble)
        style = {"color": colour, "lw": 1.8 if is_troubled else 0.9, "zorder": 9 - index}
        for timeline in timelines:
            axes.plot(timeline.times, timeline.bytes, drawstyle="steps-post", **style)
        name = f"{first.program} {pids_label(group.processes)}" + " (trouble)" * is_troubled
        top = sheet.top + 0.1 + index * KEY_PITCH
        sheet.key(LEGEND_LEFT, top, RIGHT, colour, name, format_size(first.peak_bytes))
    drawn = [timeline for _, timelines in groups for timeline in timelines]
    time_axis(axes, 0, max((timeline.times[-1] for timeline in drawn), default=0))
    highest = max((timeline.bytes.max() for timeline in drawn), default=0)
    size_axis(axes, highest * 1.06, look.MEMORY_NAMES[memory], ticks=4)
    sheet.top += _HEIGHT + 0.5
