"""A listing as a table: the columns that questions choose from."""

from collections.abc import Callable, Sequence

from bfm.model.frames import Chain
from bfm.questions.listing import Figures, Listing, Row
from bfm.render.labels import chain_labels
from bfm.render.table import room_for_text, table
from bfm.terminal import display_width, paint, shorten
from bfm.units import counted, format_count, format_share, format_size

Column = tuple[str, Callable[[Row], str]]


def figure(heading: str, name: str, form: Callable[[float], str] = format_size) -> Column:
    return heading, lambda row: form(row.figures[name]) if name in row.figures else ""


def error(name: str = "bytes") -> Column:
    """Relative, and empty for exact figures."""
    return "error", lambda row: relative_error(row.figures, name)


def share(listing: Listing, name: str = "bytes") -> Column:
    return "share", lambda row: format_share(row.figures[name], listing.totals[name])


BLOCKS = figure("blocks", "blocks", format_count)


def process_label(row: Row) -> str:
    """`app (pid 41)`, or `app (pid 41) and 3 more`. Empty in an answer about one process."""
    if not row.process:
        return ""
    others = round(row.figures["processes"]) - 1
    more = f" and {format_count(others)} more" if others else ""
    return f"{shorten(row.process.program, 20)} (pid {row.process.pid}){more}"


PROCESS: Column = ("process", process_label)


def relative_error(figures: Figures, name: str = "bytes") -> str:
    size, standard_error = abs(figures[name]), figures.get(f"{name}_error", 0)
    if not (size and standard_error):
        return ""
    if standard_error > 9.99 * size:
        return "±>999%"
    return "±" + format_share(max(standard_error, size / 1000), size)


def estimate(
    figures: Figures, name: str = "bytes", form: Callable[[float], str] = format_size
) -> str:
    """`12.0 MiB`, or `12.0 MiB ±2.6%`."""
    return f"{form(figures[name])} {relative_error(figures, name)}".rstrip()


def allocations(figures: Figures) -> str:
    """`1 allocation`, or `1,200 ±3.0% allocations`."""
    plural = "" if figures["allocations"] == 1 else "s"
    return f"{estimate(figures, 'allocations', format_count)} allocation{plural}"


def chain_table(listing: Listing, columns: Sequence[Column], noun: str = "chain") -> list[str]:
    """With a last line for the rows that --top left out."""
    rows = list(listing)
    headings = [heading for heading, _ in columns] + [noun.replace("chain", "call chain")]
    figures = [[cell(row) for _, cell in columns] for row in rows]
    labels = _fitting_labels([row.chain for row in rows], room_for_text(headings, figures))
    lines = table(headings, ([*cells, label] for cells, label in zip(figures, labels)))
    if len(rows) < listing.count:
        rest = listing.totals["bytes"] - sum(row.figures["bytes"] for row in rows)
        lines.append(paint(_left_out(listing, listing.count - len(rows), rest, noun), "dim"))
    return lines


def _left_out(listing: Listing, count: int, size: float, noun: str) -> str:
    """The remainder comes last whatever its size, and must not pass for a few small rows."""
    remainder = listing.remainder_bytes
    if remainder < max(size / 2, listing.totals["bytes"] / 100, 1):
        return f"and {format_size(size)} in {counted(count, f'more {noun}')} (--top 0 shows all)"
    more = f"{format_size(max(size - remainder, 0))} in {counted(count - 1, f'more {noun}')}, and "
    return f"and {more * (count > 1)}{format_size(remainder)} in chains too small to record"


def _fitting_labels(chains: list[Chain], room: int | None) -> list[str]:
    """Callers that tell nothing apart are shown only as far as they fit on the line."""
    if room is None:
        return chain_labels(chains)
    return [
        next((label for label in choices if display_width(label) <= room), choices[-1])
        for choices in zip(*(chain_labels(chains, callers) for callers in (3, 2, 1, 0)))
    ]
