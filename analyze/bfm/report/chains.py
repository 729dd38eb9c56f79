"""The page's tables and flame graphs. Each takes the largest chains that fit its share of the
file, and folds the others, so that its parts always add up to the total."""

from collections.abc import Iterable

import numpy as np

from bfm.model.arrays import Floats, Ints, sum_by
from bfm.model.frames import Chain, Frame
from bfm.plot import look
from bfm.plot.timeline import Timeline, positions, timeline
from bfm.questions.groups import ranked
from bfm.render.labels import REMAINDER_LABEL, chain_labels
from bfm.render.table import CALLED_BY
from bfm.report.encoding import CallTable, Json, changes, dumps, text
from bfm.units import counted, format_count

_MOST_ROWS = 500
_TABLE_CHARACTERS = 900_000
_WHOLE_STACKS = 1500
_MOST_STACKS = 3000
_FLAME_CHARACTERS = 1_700_000
_SMALLER = Frame(function="(smaller chains)")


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
    both = np.flatnonzero((grouped.band_of >= 0) & (stacked.band_of >= 0))
    both = both[np.argsort(-stacked.band_of[both])]
    bands = np.full(len(grouped.bands), -1)
    bands[grouped.band_of[both]] = stacked.band_of[both]  # the last, and so the leading one, stays
    return [look.band_colour(band) if band >= 0 else look.REST_COLOUR for band in bands.tolist()]


def stacks(stacked: Timeline, calls: CallTable) -> list[Json]:
    """What flame graphs are made of: call chains, each with its band and its series.

    A small chain is cut where it leaves the paths of the large ones, so callers keep their widths.
    """
    instants, chains = stacked.instants, stacked.chains
    anchor = _nearest_large_path(stacked)
    keys = (anchor * 2 + (anchor != chains)) * (len(stacked.bands) + 1) + stacked.band_of + 1
    _, member, stack_of = np.unique(keys, return_index=True, return_inverse=True)
    chosen = ranked(sum_by(stack_of, stacked.largest, len(member)), _MOST_STACKS)
    group = positions(chosen, len(member))[stack_of]
    amounts = instants.amounts(chains, np.where(group < 0, len(chosen), group), len(chosen) + 1)
    entries = (
        _stack(_cut(stacked, index, anchor.item(index)), stacked.band_of.item(index), row, calls)
        for index, row in zip(member[chosen].tolist(), amounts)
    )
    shown = _as_many_as_fit(entries, calls, _FLAME_CHARACTERS)
    unlisted = np.maximum(instants.total - amounts.sum(axis=0), 0)
    return [
        *shown,
        _stack(Chain((_SMALLER,)), -1, amounts[len(shown) :].sum(axis=0), calls),
        _stack(Chain((Frame(function=REMAINDER_LABEL),)), -1, unlisted, calls),
    ]


def _stack(chain: Chain, band: int, amounts: Floats, calls: CallTable) -> Json:
    return {"node": calls.node(chain), "band": band, "series": changes(amounts)}


def _nearest_large_path(stacked: Timeline) -> Ints:
    """For each chain, its innermost node that one of the largest chains has too."""
    tree = stacked.scope.trace.tree
    on_path = np.zeros(len(tree), dtype=np.int64)
    nodes = stacked.chains[ranked(stacked.largest, _WHOLE_STACKS)]
    while len(nodes):
        on_path[nodes] = nodes
        nodes = np.unique(tree.parent[nodes])
        nodes = nodes[on_path[nodes] != nodes]
    anchor: Ints = tree.along_paths(on_path, np.maximum)[stacked.chains]
    return anchor


def _cut(stacked: Timeline, index: int, anchor: int) -> Chain:
    """One of `stacked.chains`, with one frame for all that lies inside `anchor`."""
    callers = stacked.scope.trace.tree.chain(anchor).frames if anchor else ()
    if anchor == stacked.chains[index]:
        return Chain(callers)
    band = stacked.band_of.item(index)
    site = (stacked.bands[band].chain.site,) if band >= 0 else ()
    return Chain((*site, _SMALLER, *callers))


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
