"""Tables for a terminal: figures aligned to the right, and one last column of free text."""

from collections.abc import Iterable, Sequence

from bfm.terminal import display_width, paint, printable, screen_width

_GAP = "  "
_LEAST_TEXT_WIDTH = 24
CALLED_BY = " < "


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    """The lines of a table. A column that is empty in every row is left out.

    Cells may hold any characters. On a terminal the last column continues on further lines.
    """
    cells = [[printable(cell) for cell in row] for row in rows]
    if not cells:
        return []
    shown = [i for i in range(len(headings) - 1) if any(row[i] for row in cells)]
    widths = {i: max(display_width(row[i]) for row in [headings, *cells]) for i in shown}
    indent = sum(widths.values()) + len(_GAP) * len(widths)

    def figures(row: Sequence[str]) -> str:
        return "".join(" " * (widths[i] - display_width(row[i])) + row[i] + _GAP for i in shown)

    lines = [paint(figures(headings) + headings[-1], "dim")]
    for row in cells:
        first, *more = _break_at_callers(row[-1], indent)
        name, separator, callers = first.partition(CALLED_BY)
        lines.append((figures(row) + name + paint(separator + callers, "dim")).rstrip())
        lines += [" " * indent + paint(line, "dim") for line in more]
    return lines


def _break_at_callers(text: str, indent: int) -> list[str]:
    screen = screen_width()
    if screen is None:
        return [text]
    width = max(screen - indent, _LEAST_TEXT_WIDTH)
    first, *callers = text.split(CALLED_BY)
    lines = [first]
    for caller in callers:
        if display_width(lines[-1] + CALLED_BY + caller) > width:
            lines.append("")
        lines[-1] += CALLED_BY + caller
    return lines


def paragraph(text: str, style: str = "", hanging: int = 0) -> list[str]:
    """A sentence, made printable, and on a terminal broken between words."""
    screen = screen_width()
    first, *words = printable(text).split(" ")
    lines = [first]
    for word in words:
        if screen and display_width(f"{lines[-1]} {word}") > screen:
            lines.append(" " * hanging + word)
        else:
            lines[-1] += " " + word
    return [paint(line, style) for line in lines]
