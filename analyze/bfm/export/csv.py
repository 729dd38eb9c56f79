"""CSV: a row for each chain at one instant."""

import csv
import io

from bfm.export.source import Source, full_name, per_frame
from bfm.render.table import CALLED_BY
from bfm.terminal import printable

_FIGURES = ("bytes", "bytes_error", "blocks")


def encode(source: Source) -> bytes:
    output = io.StringIO()
    writer = csv.writer(output)
    writer.writerow((*_FIGURES, "function", "file", "line", "module", "chain"))
    name = per_frame(full_name)
    for row in source.rows():
        site = row.chain.site
        figures = [round(row.figures[key]) if key in row.figures else None for key in _FIGURES]
        chain = CALLED_BY.join(map(name, row.chain.frames))
        texts = (_text(name(site)), _text(site.file), site.line, _text(site.module), _text(chain))
        writer.writerow((*figures, *texts))
    return output.getvalue().encode()


def _text(cell: str | None) -> str:
    """A spreadsheet runs a cell that begins like a formula, unless an apostrophe comes first."""
    text = printable(cell or "")
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
