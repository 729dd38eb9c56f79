"""A matplotlib figure that is laid out in inches from the top, and whose texts stay text."""

import io
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import matplotlib
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.patches import Rectangle
from matplotlib.transforms import Affine2D

from bfm.plot.axes import Axes
from bfm.render.look import fitted, fitted_apart
from bfm.terminal import printable

WIDTH = 12.0
LEFT = 0.85
RIGHT = WIDTH - 0.3
LEGEND_LEFT = 8.1
KEY_PITCH = 0.22
INK = "#1c2127"
FAINT = "#5c6670"

_DOTS_PER_INCH = 125
_CODE_FONT = "DejaVu Sans Mono"
_CODE_POINTS = 8
_CODE_INCHES = _CODE_POINTS * 0.615 / 72  # of one character
_LONGEST_SIZE = len("1000 KiB")
_STYLE = {
    "font.size": 9,
    "font.monospace": [_CODE_FONT, "Menlo", "Consolas", "monospace"],  # an SVG's reader may lack it
    "text.color": INK,
    "axes.edgecolor": "#9aa3ab",
    "axes.labelcolor": FAINT,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e8eb",
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "svg.fonttype": "none",
    "svg.hashsalt": "bfm",
    "pdf.fonttype": 42,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Sets the user's matplotlibrc aside, which could send names through TeX."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        yield


class Sheet:
    """`top` is where the next part goes. The height is settled when the sheet is saved."""

    def __init__(self) -> None:
        self.figure = Figure(figsize=(WIDTH, 1))
        self.top = 0.2
        self._from_top = Affine2D().scale(1, -1)
        self._inches = self._from_top + self.figure.dpi_scale_trans
        self._boxes: list[tuple[Axes, float, float, float, float]] = []

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        axes = self.figure.add_axes((0, 0, 1, 1))
        self._boxes.append((axes, left, top, width, height))
        return axes

    def text(self, left: float, top: float, text: str, **style: object) -> None:
        self.figure.text(left, top, literal(text), transform=self._inches, va="center", **style)

    def paragraph(self, text: str, points: float, lines: int = 2, **style: object) -> None:
        columns = int((RIGHT - LEFT) * 72 / (points * (0.66 if "weight" in style else 0.54)))
        for line in textwrap.wrap(_drawable(text), columns, max_lines=lines, placeholder="..."):
            self.text(LEFT, self.top + points / 100, line, size=points, **style)
            self.top += points / 50

    def code(self, left: float, top: float, width: float, name: str, **style: object) -> None:
        name = fitted(_drawable(name), int(width / _CODE_INCHES))
        self.text(left, top, name, family="monospace", size=_CODE_POINTS, **style)

    def key(self, left: float, top: float, right: float, colour: str, name: str, note: str) -> None:
        """One line of a legend: a swatch, a name, and a figure at the right."""
        self.box(left, top, 0.12, colour)
        self.code(left + 0.18, top, _room_for_name(right - left, len(note)), name)
        self.text(right, top, note, size=8, color=FAINT, ha="right")

    def box(self, left: float, top: float, width: float, colour: str, height: float = 0.12) -> None:
        corner = (left, top - height / 2)
        self.figure.add_artist(
            Rectangle(corner, width, height, transform=self._inches, facecolor=colour, lw=0)
        )

    def save(self, format: str) -> bytes:
        height = self.top + 0.1
        self.figure.set_size_inches(WIDTH, height)
        self._from_top.translate(0, height)
        for axes, left, top, width, tall in self._boxes:
            axes.set_position(
                (left / WIDTH, 1 - (top + tall) / height, width / WIDTH, tall / height)
            )
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(format)
        output = io.BytesIO()
        self.figure.savefig(output, format=format, dpi=_DOTS_PER_INCH, metadata=undated)
        return output.getvalue()


def legend_names(names: Sequence[str], width: float) -> list[str]:
    """Each fits a key of that width beside a size, and no two read the same."""
    columns = int(_room_for_name(width, _LONGEST_SIZE) / _CODE_INCHES)
    return fitted_apart([_drawable(name) for name in names], columns)


def _room_for_name(width: float, note_length: int) -> float:
    return width - 0.26 - 0.066 * note_length


def literal(text: str) -> str:
    """Between two dollar signs matplotlib would read a formula."""
    return _drawable(text).replace("$", r"\$")


def _drawable(text: str) -> str:
    """Spells out what the font lacks, which would be drawn as an empty box."""
    text = printable(text)
    if text.isascii():
        return text
    font = get_font(findfont(_CODE_FONT))
    return "".join(
        c if font.get_char_index(ord(c)) else c.encode("unicode_escape").decode() for c in text
    )
