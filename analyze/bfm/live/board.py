"""The lines that `bfm top` shows."""

import sys

from bfm.render.job import pids_label
from bfm.render.labels import chain_labels
from bfm.render.look import MEMORY_NAMES, fitted, group_noun
from bfm.render.table import CALLED_BY
from bfm.terminal import paint, printable, shorten
from bfm.timelines.trends import TREND_POINTS, Trend, Trends
from bfm.timelines.workers import Workers
from bfm.units import counted, format_rate, format_seconds, format_share, format_size

HEADING_LINES = 4

_LEAST_WIDTH_FOR_ALL_COLUMNS = 72
_MOST_WORKER_ROWS = 5


def board(trends: Trends, width: int | None) -> list[str]:
    """No line is longer than `width`, if that is given."""
    scope, total, run = trends.scope, trends.total, trends.scope.trace.run
    period = trends.seconds
    status = f"{run.program} (pid {run.pid}) {run.ending_text}; {format_seconds(scope.end)} traced"
    about = "~" if run.mode == "page" else ""
    figures = [
        f"{MEMORY_NAMES[scope.memory]} {about}{format_size(total.bytes)}",
        _rate(total),
        f"peak {format_size(trends.peak_bytes)}",
        f"RSS {format_size(trends.rss_bytes)}" if trends.rss_bytes else "",
    ]
    noun = group_noun(scope.selection.group_by).capitalize()
    lines = [
        _fit(printable(status), width),
        paint(_fit(", ".join(filter(None, figures)), width), "bold"),
        "",
        _line(("Held", "Share", "Trend", f"Last {format_seconds(period)}"), noun, width, "dim"),
    ]
    labels = chain_labels([chain for chain, _ in trends.rows])
    for label, (_, trend) in zip(labels, trends.rows):
        rate = _rate(trend)
        share = format_share(trend.bytes, total.bytes)
        cells = (format_size(trend.bytes), share, rate, _sparkline(trend))
        lines.append(_line(cells, label, width, "yellow" if rate.startswith("+") else ""))
    return lines


def worker_lines(rows: list[Workers], width: int | None) -> list[str]:
    """What follows the board if several processes are running."""
    count = sum(len(row.processes) for row in rows)
    if count < 2:
        return []
    shown = rows[:_MOST_WORKER_ROWS]
    heading = f"{counted(count, 'running process')}; --pid picks one"
    lines = ["", _line(("Each", "", "Trend", ""), heading, width, "dim")]
    for row in shown:
        cells = (format_size(row.trend.bytes), "", _rate(row.trend), _sparkline(row.trend))
        label = f"{row.processes[0].program}, pid {pids_label(row.processes)}"
        lines.append(_line(cells, label, width, "yellow" if row.trend.growth else ""))
    if more := count - sum(len(row.processes) for row in shown):
        lines.append(paint(_fit(f"and {counted(more, 'other process')}", width), "dim"))
    return lines


def _line(cells: tuple[str, str, str, str], label: str, width: int | None, style: str) -> str:
    held, share, rate, history = cells
    figures = f"{held:>8}  {share:>5}  {rate:>13}  {history:{TREND_POINTS}}  "
    if width is not None and width < _LEAST_WIDTH_FOR_ALL_COLUMNS:
        figures = _fit(f"{held:>8} {rate:>13} ", width)
    label = printable(label) if width is None else fitted(printable(label), width - len(figures))
    site, separator, callers = label.partition(CALLED_BY)
    tail = separator + callers
    return paint(figures, style) + paint(site, "dim" if style == "dim" else "") + paint(tail, "dim")


def _fit(text: str, width: int | None) -> str:
    return text if width is None else shorten(text, width)


def _rate(trend: Trend) -> str:
    if not trend.bytes_per_second:
        return "steady"
    return ("+" if trend.bytes_per_second > 0 else "") + format_rate(trend.bytes_per_second)


def _sparkline(trend: Trend) -> str:
    """From zero to the period's highest value."""
    bars = " ▁▂▃▄▅▆▇█" if "utf" in str(sys.stdout.encoding).lower() else " _.-=*#"
    steps = (len(bars) - 1) / max(float(trend.history.max()), 1)
    return "".join(
        bars[max(round(amount * steps), amount > 0)] for amount in trend.history.tolist()
    )
