"""The page's tables and flame graphs. Each takes the largest chains that fit its share of the
file, and folds the others, so that its parts always add up to the total."""

from collections.abc import Iterable

from bfm.arrays import Floats
from bfm.model.frames import Chain, Frame
from bfm.render import look
from bfm.render.labels import REMAINDER_LABEL, chain_labels
from bfm.render.table import CALLED_BY
from bfm.report.encoding import CallTable, Json, changes, dumps, text
from bfm.timelines.flame import SMALLER, FlameGraph
from bfm.timelines.timeline import Timeline, leading_bands, timeline
from bfm.units import counted, format_count

_MOST_ROWS = 500
_TABLE_CHARACTERS = 900_000
_FLAME_CHARACTERS = 1_700_000


def table(stacked: Timeline, by: str, calls: CallTable) -> Json:
    """A row for each group, in the colour of the band of `stacked` to which it belongs."""
    grouped = timeline(stacked.scope, stacked.instants, _MOST_ROWS, by)
    labels = chain_labels([band.chain for band in grouped.bands], callers=4)
    entries = (
        _row(label, band.chain, colour, band.bytes, calls)
        for label, band, colour in zip(labels, grouped.bands, _colours(grouped, stacked))
    )
    rows = _as_many_as_fit(entries, calls, _TABLE_CHARACTERS)
    shown, noun = len(rows), look.group_noun(by)
    label, rest = look.rest_label(grouped, shown), grouped.rest(shown)
    if rest.any():
        row = _row(label, Chain((Frame(function=label),)), look.REST_COLOUR, rest, calls)
        rows.append({**row, "rest": True})
    is_cut = shown < len(grouped.bands) or _MOST_ROWS == shown < grouped.groups
    folded = (
        f"These are the {format_count(shown)} largest of {counted(grouped.groups, noun)}. The "
        f"smaller ones are folded into {label}; bfm-plot --focus PATTERN brings any of them out."
    )
    return {"noun": noun, "rows": rows, "folded": folded if is_cut else ""}


def _row(label: str, chain: Chain, colour: str, amounts: Floats, calls: CallTable) -> Json:
    site, separator, callers = label.partition(CALLED_BY)
    return {
        "name": text(site),
        "callers": text(separator.lstrip() + callers),
        "node": calls.node(chain),
        "colour": colour,
        "most": round(amounts.max()),
        "series": changes(amounts),
        "rest": False,
    }


def _colours(grouped: Timeline, stacked: Timeline) -> list[str]:
    bands = leading_bands(grouped, stacked)
    return [look.band_colour(band) if band >= 0 else look.REST_COLOUR for band in bands]


def stacks(stacked: Timeline, calls: CallTable) -> list[Json]:
    """What flame graphs are made of: call chains, each with its band and its series."""
    graph = FlameGraph(stacked)
    entries = (_stack(*stack, calls) for stack in graph.stacks())
    shown = _as_many_as_fit(entries, calls, _FLAME_CHARACTERS)
    return [
        *shown,
        _stack(Chain((SMALLER,)), -1, graph.beyond(len(shown)), calls),
        _stack(Chain((Frame(function=REMAINDER_LABEL),)), -1, graph.unlisted(), calls),
    ]


def _stack(chain: Chain, band: int, amounts: Floats, calls: CallTable) -> Json:
    return {"node": calls.node(chain), "band": band, "series": changes(amounts)}


def _as_many_as_fit(entries: Iterable[Json], calls: CallTable, characters: int) -> list[Json]:
    """The frames that an entry adds to `calls` count as well."""
    taken = []
    limit = calls.characters + characters
    for entry in entries:
        limit -= len(dumps(entry))
        if calls.characters > limit:
            break
        taken.append(entry)
    return taken
