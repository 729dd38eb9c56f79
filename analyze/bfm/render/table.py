"""Tables for a terminal: figures aligned to the right, and one last column of free text."""

import re
from collections.abc import Iterable, Sequence

from bfm.terminal import display_width, paint, printable, screen_width, shorten

_GAP = "  "
_WORD = re.compile(r" *(?:`[^`]*`|[^ ])+")  # a command in backticks stays whole, to be copied
_LEAST_TEXT_WIDTH = 24
CALLED_BY = " < "


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    """The lines of a table. A column that is empty in every row is left out.

    Cells may hold any characters. On a terminal the last column continues on further lines.
    """
    cells = [[printable(cell) for cell in row] for row in rows]
    if not cells:
        return []
    widths = _figure_widths(headings, cells)
    indent, room = _indent(widths), room_for_text(headings, cells)

    def figures(row: Sequence[str]) -> str:
        return "".join(" " * (widths[i] - display_width(row[i])) + row[i] + _GAP for i in widths)

    lines = [paint(figures(headings) + headings[-1], "dim")]
    for row in cells:
        first, *more = _break_at_callers(row[-1], room)
        name, separator, callers = first.partition(CALLED_BY)
        lines.append((figures(row) + name + paint(separator + callers, "dim")).rstrip())
        lines += [" " * indent + paint(line, "dim") for line in more]
    return lines


def room_for_text(headings: Sequence[str], figures: Sequence[Sequence[str]]) -> int | None:
    """The width that a table of these figures leaves to its last column; None off a terminal."""
    screen = screen_width()
    return screen and max(screen - _indent(_figure_widths(headings, figures)), _LEAST_TEXT_WIDTH)


def _figure_widths(headings: Sequence[str], cells: Sequence[Sequence[str]]) -> dict[int, int]:
    shown = [i for i in range(len(headings) - 1) if any(row[i] for row in cells)]
    return {i: max(display_width(row[i]) for row in [headings, *cells]) for i in shown}


def _indent(widths: dict[int, int]) -> int:
    return sum(widths.values()) + len(_GAP) * len(widths)


def _break_at_callers(text: str, width: int | None) -> list[str]:
    if width is None:
        return [text]
    first, *callers = text.split(CALLED_BY)
    callers = [shorten(caller, width - len(CALLED_BY)) for caller in callers]
    lines = [first]
    for caller in callers:
        if display_width(lines[-1] + CALLED_BY + caller) > width:
            lines.append("")
        lines[-1] += CALLED_BY + caller
    return lines


def paragraph(text: str, style: str = "", hanging: int = 0) -> list[str]:
    """A sentence, made printable, and on a terminal broken between words."""
    screen = screen_width()
    if screen is None:
        return [paint(printable(text), style)]
    first, *words = _WORD.findall(printable(text)) or [""]
    lines = [first]
    for word in words:
        if display_width(lines[-1] + word) > screen:
            lines.append(" " * hanging + word.lstrip())
        else:
            lines[-1] += word
    return [paint(line, style) for line in lines]
