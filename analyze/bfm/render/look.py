"""The colours and the words that the picture and the report share."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from bfm.arrays import Floats
from bfm.model.snapshot import Memory
from bfm.questions.groups import BY_SITE
from bfm.render.labels import REMAINDER_LABEL, chain_labels
from bfm.render.table import CALLED_BY
from bfm.terminal import display_width, shorten
from bfm.timelines.timeline import Layers, Timeline, unnamed
from bfm.units import format_size

# Okabe and Ito's colours, then some of Paul Tol's: both sets are made for colour-blind readers.
_COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#332288", "#e3d534"),
    *("#882255", "#44aa99", "#999933", "#aa4499"),
)
REST_COLOUR = "#c3c9cf"
_UNRECORDED_COLOUR = "#e3e6e9"
_LAYER_COLOURS = ("#51606f", "#ee8866", "#eedd88", "#99ddff", "#e8ebee")
_PART_COLOURS = ("#51606f", "#eedd88", "#99ddff", "#44bb99", "#aab2ba", "#ffaabb", "#e8ebee")
LIMIT_COLOUR = "#c2185b"

_MODULE = re.compile(r"[^ ]+(?=\+0x[0-9a-f]+$)")

MEMORY_NAMES = {
    Memory.HEAP: "Heap",
    Memory.MAPPED: "Mapped memory",
    Memory.POOL: "Pool memory",
    Memory.STACK: "Thread stacks",
    Memory.ALL: "Resident memory",
}


class Part(NamedTuple):
    """One colour of a stack."""

    name: str
    colour: str
    bytes: Floats  # at each instant
    drawn: Floats  # the same, without what snapshots add


def parts(timeline: Timeline) -> list[Part]:
    """From the bottom of the stack upward."""
    bands, drawn = timeline.bands, timeline.without_snapshots()
    labels = chain_labels([band.chain for band in bands], callers=0)
    stack = [
        Part(labels[index], band_colour(index), bands[index].bytes, drawn.bands[index].bytes)
        for index in timeline.stacking_order()
    ]
    return stack + [part for part in _greys(timeline) if part.bytes.any()]


def _greys(timeline: Timeline) -> list[Part]:
    rest, unrecorded = unnamed(timeline)
    greys = [Part(rest_label(timeline, len(timeline.bands)), REST_COLOUR, *rest)]
    return greys + ([Part(REMAINDER_LABEL, _UNRECORDED_COLOUR, *unrecorded)] if unrecorded else [])


def layer_parts(layers: Layers) -> list[Part]:
    colours = _PART_COLOURS if layers.is_measured else _LAYER_COLOURS
    stack = [
        Part(name, colour, layers.recorded[name], drawn)
        for (name, drawn), colour in zip(layers.parts.items(), colours)
    ]
    return [part for part in stack if part.bytes.any()]


def layers_title(layers: Layers) -> str:
    return "The parts of the RSS" if layers.is_measured else "The heap's layers, and RSS"


def band_colour(band: int) -> str:
    return _COLOURS[band % len(_COLOURS)]


def fitted(label: str, width: int) -> str:
    """Drops callers from the outermost inward, and cuts into the site's name last."""
    parts = label.split(CALLED_BY)
    while len(parts) > 1 and (display_width(CALLED_BY.join(parts)) > width or parts[-1] == "..."):
        parts.pop()
    return shorten(CALLED_BY.join(parts), width)


def fitted_apart(labels: Sequence[str], width: int) -> list[str]:
    """For a legend. Labels that would still read the same are numbered."""
    short = [_with_last_caller(label, width) for label in labels]
    counts = Counter(short)
    return [
        f"{_with_last_caller(label, width - 4)} #{short[: index + 1].count(fit)}"
        if counts[fit] > 1
        else fit
        for index, (label, fit) in enumerate(zip(labels, short))
    ]


def _with_last_caller(label: str, width: int) -> str:
    """The last caller is the one that tells a chain from its nearest neighbour."""
    site, *callers = label.split(CALLED_BY)
    if module := _MODULE.match(site):
        callers = [caller.replace(f"{module[0]}+", "+") for caller in callers]
    for kept in range(len(callers), -1, -1):
        skipped = ["...", callers[-1]] if kept < len(callers) else []
        if skipped and (kept == len(callers) - 1 or callers[kept - 1 : kept] == ["..."]):
            continue
        text = CALLED_BY.join([site, *callers[:kept], *skipped])
        if display_width(text) <= width:
            return text
    return fitted(label, width)


def larger_elsewhere(timeline: Timeline) -> list[str]:
    """Says so if the picture is of the lesser part of the program's memory."""
    scope = timeline.scope
    peaks = {memory: scope.trace.peak_total(memory)[1] for memory in Memory if memory != Memory.ALL}
    return [
        f"{MEMORY_NAMES[memory]} peaks higher, at {format_size(size)}: "
        f"bfm-plot --memory {memory.label} draws it."
        for memory, size in peaks.items()
        if scope.memory == Memory.HEAP and size > peaks[Memory.HEAP]
    ]


def group_noun(grouping: str) -> str:
    return {"chain": "call chain", BY_SITE: "function"}.get(grouping, grouping)


def rest_label(timeline: Timeline, shown: int) -> str:
    noun = group_noun(timeline.grouping)
    return f"(other {noun}s)" if timeline.groups > shown else "(not attributed)"


def timeline_title(timeline: Timeline) -> str:
    """`Heap by call chain, estimated`."""
    scope = timeline.scope
    text = f"{MEMORY_NAMES[scope.memory]} by {group_noun(timeline.grouping)}"
    if scope.selection.focus:
        text += f", only through {' or '.join(scope.selection.focus)}"
    if scope.selection.ignore:
        text += f", without {' or '.join(scope.selection.ignore)}"
    estimated = scope.trace.run.mode == "page" and scope.memory in (Memory.HEAP, Memory.ALL)
    return text + (" (estimated)" if estimated else "")
