"""Text that is safe to show, and colour where it is welcome."""

import os
import re
import shutil
import sys
import unicodedata
from typing import TextIO

_STYLES = {"bold": "1", "dim": "2", "red": "31", "green": "32", "yellow": "33", "cyan": "36"}
_UNDECODED = re.compile("[\udc80-\udcff]")


def printable(text: str) -> str:
    """Spells out whatever could move the cursor, recolour the screen or reorder the line."""
    if text.isprintable():
        return text
    text = spelled_out(text)
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def spelled_out(text: str) -> str:
    """Writes a byte that was not UTF-8 in a path or an argument as `\\xff`, like one in a trace."""
    return _UNDECODED.sub(lambda match: f"\\x{ord(match[0]) & 0xFF:02x}", text)


def display_width(text: str) -> int:
    """Terminal cells that printable text takes."""
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
    )


def shorten(text: str, width: int) -> str:
    """Cuts out the middle: names differ most at their ends."""
    if display_width(text) <= width:
        return text
    for kept in range(min(width - 3, len(text)), 0, -1):
        short = text[: kept - kept // 2] + "..." + text[len(text) - kept // 2 :]
        if display_width(short) <= width:
            return short
    return "..."[:width]


def is_terminal(stream: TextIO) -> bool:
    return stream.isatty() and os.environ.get("TERM") != "dumb"


def paint(text: str, style: str) -> str:
    """Styles text for standard output, if that is a terminal and NO_COLOR is not set."""
    if not (text and style) or os.environ.get("NO_COLOR") or not is_terminal(sys.stdout):
        return text
    return f"\x1b[{_STYLES[style]}m{text}\x1b[0m"


def screen_width() -> int | None:
    """Of standard output; None for a file or a pipe, whose lines are never cut."""
    return max(shutil.get_terminal_size().columns, 40) if sys.stdout.isatty() else None


def warn(message: str) -> None:
    """One line on standard error."""
    print(f"bfm: {printable(message)}", file=sys.stderr)
