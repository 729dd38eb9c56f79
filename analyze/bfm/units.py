"""Sizes, counts and times, as users write and read them.

The recorder (tracer/common/text.c) and the report (report/page/format.js) print them the same way.
"""

import math
import re

from bfm.errors import UsageError

_SIZE = re.compile(r"(\d+(?:\.\d*)?) ?(?:([kmgtp])i?)?b?", re.IGNORECASE | re.ASCII)
_SIZE_UNITS = ("B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB")
_NUMBER = r"(?:\d+\.?\d*|\.\d+)"
_SECONDS_IN = {"us": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "m": 60, "h": 3600, "d": 86400}
_DURATION_PART = rf"({_NUMBER}) ?({'|'.join(_SECONDS_IN)}) ?"


def parse_size(text: str) -> int:
    """Reads 4096, 64k, 1.5M or 1GiB. Every unit is binary."""
    match = _SIZE.fullmatch(text.strip())
    if match:
        size = float(match[1]) * 1024 ** " kmgtp".index((match[2] or " ").lower())
        if size < 2**62:
            return int(size)
    raise UsageError(f"'{text}' is not a size: write it as 4096, 64k, 10M or 1GiB")


def parse_duration(text: str) -> float | None:
    """The seconds in 90, 1.5s, 250ms, 1h30m or 1:30:00; None for anything else."""
    text = text.strip()
    if re.fullmatch(rf"(\d+:){{0,2}}{_NUMBER}([eE][-+]?\d+)?", text, re.ASCII):
        return sum(float(part) * 60.0**i for i, part in enumerate(reversed(text.split(":"))))
    if re.fullmatch(f"(?:{_DURATION_PART})+", text, re.ASCII):
        return sum(float(n) * _SECONDS_IN[unit] for n, unit in re.findall(_DURATION_PART, text))
    return None


def _three_digits(number: float) -> str:
    magnitude = abs(number)
    return f"{number:.{2 if magnitude < 9.995 else 1 if magnitude < 99.95 else 0}f}"


def format_size(size: float, signed: bool = False) -> str:
    """Binary units, three significant digits."""
    unit = 0
    while abs(size) >= 999.5 and unit < len(_SIZE_UNITS) - 1:
        size /= 1024
        unit += 1
    number = _three_digits(size) if unit else str(round(size))
    return f"{'+' if signed and size >= 0.5 else ''}{number} {_SIZE_UNITS[unit]}"


def format_count(count: float) -> str:
    return f"{round(count):,}"


def counted(count: float, noun: str) -> str:
    """1 block, 2 blocks, 3 processes."""
    suffix = "" if round(count) == 1 else "es" if noun.endswith("s") else "s"
    return f"{format_count(count)} {noun}{suffix}"


def format_share(part: float, whole: float) -> str:
    percent = 100 * part / whole if whole else 0.0
    if 0 < percent < 0.05:
        return "<0.1%"
    return f"{percent:.1f}%" if 0 < abs(percent) < 9.95 else f"{percent:.0f}%"


def format_seconds(seconds: float) -> str:
    """An instant or a duration, in a form that `parse_duration` reads back."""
    if seconds == 0:
        return "0s"
    if abs(seconds) < 0.9995:
        return f"{_three_digits(seconds * 1000)}ms"
    if abs(seconds) < 59.95 or not math.isfinite(seconds):
        return f"{_three_digits(seconds)}s"
    minutes, whole_seconds = divmod(math.floor(seconds + 0.5), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    if days:
        return f"{days}d{hours:02}h{minutes:02}m"
    return (
        f"{hours}h{minutes:02}m{whole_seconds:02}s" if hours else f"{minutes}m{whole_seconds:02}s"
    )


def format_rate(bytes_per_second: float) -> str:
    """Per second, or per minute, hour or day where that gives a figure one can picture."""
    for unit, seconds in (("s", 1), ("min", 60), ("h", 3600), ("day", 86400)):
        if abs(bytes_per_second) * seconds >= 1024 or bytes_per_second == 0:
            break
    return f"{format_size(bytes_per_second * seconds)}/{unit}"
