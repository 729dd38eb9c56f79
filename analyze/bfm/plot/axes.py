"""Axes whose data is in bytes and seconds, with ticks that are round in a unit that suits."""

import math
from typing import Any

from matplotlib.ticker import FuncFormatter, MaxNLocator

Axes = Any  # matplotlib has no type information

_SIZE_UNITS = ("bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB")
_TIME_UNITS = (("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1), ("ms", 1e-3))


def size_axis(axes: Axes, highest: float, label: str = "", ticks: int = 7) -> None:
    highest = max(highest, 10)
    power = min(int(math.log(highest / 2, 1024)), len(_SIZE_UNITS) - 1)
    axes.set_ylim(0, highest)
    _ticks_in_units(axes.yaxis, 0, highest, 1024**power, ticks)
    axes.set_ylabel(f"{label} ({_SIZE_UNITS[power]})" if label else _SIZE_UNITS[power])


def time_axis(axes: Axes, start: float, end: float, labelled: bool = True) -> None:
    end = end if end > start else start + 1e-3
    name, unit = next((u for u in _TIME_UNITS if end >= 3 * u[1]), _TIME_UNITS[-1])
    name, unit = ("seconds", 1) if 1 <= end < 3 else (name, unit)
    axes.set_xlim(start, end)
    _ticks_in_units(axes.xaxis, start, end, unit, 8)
    if labelled:
        axes.set_xlabel(f"Time ({name})")


def _ticks_in_units(axis: Any, low: float, high: float, unit: float, count: int) -> None:
    ticks = MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(low / unit, high / unit) * unit
    axis.set_ticks([tick for tick in ticks if low <= tick <= high])
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / unit:.8g}"))
