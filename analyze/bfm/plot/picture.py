"""The picture of one process: the stacked timeline, a small one for each band, and the layers."""

from collections.abc import Sequence

import numpy as np
from matplotlib.markers import CARETDOWN

from bfm.arrays import Flags, Floats
from bfm.plot.axes import Axes, size_axis, time_axis
from bfm.plot.job import draw_job
from bfm.plot.processes import draw_processes
from bfm.plot.sheet import (
    FAINT,
    INK,
    KEY_PITCH,
    LEFT,
    LEGEND_LEFT,
    RIGHT,
    Sheet,
    house_style,
    legend_names,
    literal,
)
from bfm.questions.summary import Summary
from bfm.render import look
from bfm.render.growth import limit_label
from bfm.render.labels import chain_labels
from bfm.render.summary import all_clear, finding_texts, headline, levelled, run_line
from bfm.render.table import CALLED_BY
from bfm.terminal import shorten
from bfm.timelines.overview import Overview
from bfm.timelines.timeline import Layers, Timeline
from bfm.units import format_seconds, format_size

_CHART_WIDTH = LEGEND_LEFT - LEFT - 0.25
_PANEL_GAP = 0.85
_PANEL_HEIGHT = 0.72
_MOST_MARKS = 200
_MOST_FINDINGS = 2
_LEAST_APART = 0.2  # of a band's highest amount: a snapshot so far above its timeline gets a dot
_BRIEF_INSTANTS = 2
_LEAST_SPIKE = 0.02  # of the stack's height
_LEAST_SPIKE_OF_PART = 0.05
_FINDING_COLOUR = "#a84300"
_PANEL_PEAK = {"marker": CARETDOWN, "markersize": 4, "color": INK, "clip_on": False}
_RSS_LINE = {"color": INK, "lw": 1, "linestyle": (0, (4, 2)), "drawstyle": "steps-post"}


def picture(shown: Overview, format: str) -> bytes:
    """`format` is png, svg or pdf. Of a job's largest rank only the stack is drawn."""
    timeline, layers = shown.timeline.with_sums_at_peak(), shown.layers
    with house_style():
        sheet = Sheet()
        if shown.job:
            draw_job(sheet, shown.job, shown.rank_timelines, timeline.scope.memory)
        sheet.paragraph(headline(shown.summary), 13, weight="bold")
        sheet.paragraph(run_line(shown.summary), 9, color=FAINT)
        _write_findings(sheet, shown.summary)
        for text in look.larger_elsewhere(timeline):
            sheet.paragraph(text, 9)
        _draw_stack(sheet, timeline, layers if layers and layers.rss_suits(timeline) else None)
        if not shown.job:
            _draw_panels(sheet, timeline)
            if layers:
                _draw_layers(sheet, timeline, layers)
            if shown.process_timelines:
                draw_processes(sheet, shown.process_timelines, timeline.scope.memory)
        return sheet.save(format)


def _write_findings(sheet: Sheet, summary: Summary) -> None:
    if verdict := all_clear(summary):
        sheet.paragraph(verdict, 9)
    for finding, (title, text) in zip(summary.findings[:_MOST_FINDINGS], finding_texts(summary)):
        colour = _FINDING_COLOUR if finding.is_trouble else INK
        sheet.paragraph(f"{levelled(finding, title)}: {text}", 9, color=colour)


def _draw_stack(sheet: Sheet, timeline: Timeline, layers: Layers | None) -> None:
    instants = timeline.instants
    parts = look.parts(timeline)
    highest = max(instants.total.max(), layers.rss.max() if layers else 0)
    axes = _stacked_chart(sheet, timeline, look.timeline_title(timeline), parts, layers, 3.3)
    size_axis(
        axes, _draw_limit(axes, layers, highest) * 1.13, look.MEMORY_NAMES[timeline.scope.memory]
    )
    if not instants.total.any():
        axes.text(0.5, 0.5, "Nothing was held", transform=axes.transAxes, ha="center", color=FAINT)
        return
    _mark_peak(axes, instants.times[instants.peak], instants.total[instants.peak])
    _draw_events(axes, timeline)


def _draw_limit(axes: Axes, layers: Layers | None, highest: float) -> float:
    """Returns the chart's new height."""
    if not (limit := layers and layers.drawn_limit(highest)):
        return highest
    axes.axhline(limit.bytes, color=look.LIMIT_COLOUR, lw=1.2)
    place = {"xycoords": axes.get_yaxis_transform(), "textcoords": "offset points"}
    label = limit_label(limit)
    axes.annotate(label, (0, limit.bytes), (4, -10), size=8, color=look.LIMIT_COLOUR, **place)
    return max(highest, limit.bytes)


def _stacked_chart(
    sheet: Sheet,
    timeline: Timeline,
    title: str,
    parts: Sequence[look.Part],
    layers: Layers | None,
    height: float,
) -> Axes:
    """With its legend beside it, in the order of the stack."""
    times, peak = timeline.instants.times, timeline.instants.peak
    sheet.top += 0.2
    sheet.text(LEFT, sheet.top, shorten(title, 85), weight="bold")
    sheet.text(RIGHT, sheet.top, "At the peak" if parts else "", size=8, color=FAINT, ha="right")
    sheet.top += 0.15
    height = max(height, (len(parts) + 1) * KEY_PITCH)
    axes = sheet.axes(LEFT, sheet.top, _CHART_WIDTH, height)
    time_axis(axes, times[0], times[-1])
    key_top = sheet.top + 0.1
    if layers:
        axes.plot(times, np.where(layers.rss > 0, layers.rss, np.nan), **_RSS_LINE)  # 0: not read
        sheet.key(LEGEND_LEFT, key_top, RIGHT, "none", "RSS", format_size(layers.rss[peak]))
        for dash in (0, 0.075):
            sheet.box(LEGEND_LEFT + dash, key_top, 0.05, INK, height=0.016)
        key_top += KEY_PITCH
    names = legend_names([part.name for part in parts], RIGHT - LEGEND_LEFT)
    for name, part in zip(names[::-1], parts[::-1]):
        sheet.key(LEGEND_LEFT, key_top, RIGHT, part.colour, name, format_size(part.bytes[peak]))
        key_top += KEY_PITCH
    if parts:
        _stack(axes, times, parts)
    sheet.top += height + 0.5
    return axes


def _stack(axes: Axes, times: Floats, parts: Sequence[look.Part]) -> None:
    """Each part is filled from zero and covers those behind it, which leaves no seams."""
    tops = np.cumsum([part.drawn for part in parts], axis=0)
    highest = tops[-1].max()
    spikes = _brief(tops[-1], _LEAST_SPIKE * highest)
    for (_, colour, _, amounts), top in zip(parts[::-1], tops[::-1]):
        _fill(axes, times, top, colour)
        brief = spikes | _brief(amounts, _LEAST_SPIKE_OF_PART * highest)
        axes.vlines(times[brief], (top - amounts)[brief], top[brief], colour, lw=1.2, zorder=1.5)


def _fill(axes: Axes, times: Floats, amounts: Floats, colour: str, edge: float = 0) -> None:
    changes = np.diff(amounts, prepend=-1) != 0
    times = np.append(times[changes], axes.get_xlim()[1])
    amounts = np.append(amounts[changes], amounts[-1])
    axes.fill_between(times, amounts, step="post", color=colour, lw=edge)


def _brief(amounts: Floats, least: float) -> Flags:
    """The instants of spikes that are narrower than a pixel, and so need a line to be seen."""
    padded = np.pad(amounts, _BRIEF_INSTANTS)
    around = np.maximum(padded[: -2 * _BRIEF_INSTANTS], padded[2 * _BRIEF_INSTANTS :])
    brief: Flags = amounts - around > least
    return brief


def _mark_peak(axes: Axes, time: float, amount: float) -> None:
    start, end = axes.get_xlim()
    on_the_right = time > (start + end) / 2
    axes.plot([time], [amount], marker=CARETDOWN, color=INK, markersize=7, clip_on=False, zorder=5)
    axes.annotate(
        f"peak {format_size(amount)} at {format_seconds(time)}",
        (time, amount),
        xytext=(-7 if on_the_right else 7, 5),
        textcoords="offset points",
        ha="right" if on_the_right else "left",
        weight="bold",
        bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
        zorder=4,
    )


def _draw_events(axes: Axes, timeline: Timeline) -> None:
    start, end = axes.get_xlim()
    note = {"transform": axes.get_xaxis_transform(), "size": 7.5, "color": FAINT}
    for first, last in timeline.scope.trace.pauses[:_MOST_MARKS]:
        first, last = max(first, start), min(last, end)
        if first < last:
            axes.axvspan(first, last, facecolor="none", edgecolor="#9aa3ab", hatch="//", lw=0)
        if last - first > (end - start) / 12:
            axes.text((first + last) / 2, 0.96, "paused", ha="center", backgroundcolor="w", **note)
    backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.8}
    gap = (end - start) / 50
    free_from = start
    for mark in timeline.marks[:: len(timeline.marks) // _MOST_MARKS + 1]:
        axes.axvline(mark.time, color=FAINT, lw=0.7, linestyle=":")
        if mark.time >= free_from:
            left = mark.time + (gap / 5 if mark.time < end - gap else -gap)
            name = literal(shorten(mark.name, 28))
            axes.text(left, 0.02, name, rotation=90, va="bottom", bbox=backing, **note)
            free_from = mark.time + gap


def _draw_panels(sheet: Sheet, timeline: Timeline) -> None:
    times, bands = timeline.instants.times, timeline.bands
    drawn = [band.bytes for band in timeline.without_snapshots().bands]
    width = (RIGHT - LEFT - _PANEL_GAP) / 2
    for index, label in enumerate(chain_labels([band.chain for band in bands], callers=4)):
        row, column = divmod(index, 2)
        left, top = LEFT + column * (width + _PANEL_GAP), sheet.top + 0.1 + row * 1.42
        amounts, colour = bands[index].bytes, look.band_colour(index)
        site, separator, callers = label.partition(CALLED_BY)
        sheet.key(left, top, left + width, colour, site, f"up to {format_size(amounts.max())}")
        sheet.code(left + 0.18, top + 0.16, width - 0.18, separator.lstrip() + callers, color=FAINT)
        axes = sheet.axes(left, top + 0.29, width, _PANEL_HEIGHT)
        axes.plot(times[timeline.instants.peak], amounts.max() * 1.08, **_PANEL_PEAK)
        size_axis(axes, amounts.max() * 1.08, ticks=3)
        time_axis(axes, times[0], times[-1], labelled=index >= len(bands) - 2)
        _fill(axes, times, drawn[index], colour, edge=0.6)
        apart = amounts - drawn[index] > _LEAST_APART * amounts.max()
        axes.plot(times[apart], amounts[apart], "o", color=colour, markersize=3, clip_on=False)
    sheet.top += (len(bands) + 1) // 2 * 1.42 + (0.2 if bands else 0)


def _draw_layers(sheet: Sheet, timeline: Timeline, layers: Layers) -> None:
    parts = look.layer_parts(layers)
    axes = _stacked_chart(sheet, timeline, look.layers_title(layers), parts, layers, 1.4)
    stacked = np.sum(list(layers.parts.values()), axis=0)
    highest = _draw_limit(axes, layers, max(stacked.max(), layers.rss.max()))
    size_axis(axes, highest * 1.06, "Memory", ticks=4)
