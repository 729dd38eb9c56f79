"""The leading chains over time, with the rest, RSS and the heap's layers: what a view stacks."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bfm.arrays import Floats, Ints
from bfm.model.frames import Chain
from bfm.model.run import Mark
from bfm.model.snapshot import Layer, Memory, Part
from bfm.questions.groups import BY_SITE, Groups, ranked
from bfm.questions.outlook import Limit, limit_of
from bfm.questions.resident import FREE_BETWEEN_BLOCKS, FREE_KEPT, PART_NAMES, resident_at
from bfm.questions.scope import Scope
from bfm.timelines.instants import Instants

_CANDIDATES = 200
_ENOUGH_NAMED = 0.7
_MOST_RSS_OVER_PEAK = 3
_LEAST_UNRECORDED = 0.05  # of the peak; the timelines' own error is as large

_Parts = dict[str, Floats]


@dataclass(frozen=True)
class Band:
    chain: Chain
    bytes: Floats  # at each instant


@dataclass(frozen=True)
class Timeline:
    scope: Scope
    instants: Instants
    grouping: str
    bands: list[Band]  # the one that matters most first
    groups: int  # how many there are, with a band or not
    chains: Ints  # all that hold anything
    largest: Floats  # the most that each of `chains` holds
    band_of: Ints  # for each of `chains`, its band or -1

    def rest(self, bands: int | None = None) -> Floats:
        """What the total holds beyond the first `bands` bands."""
        named = sum((band.bytes for band in self.bands[:bands]), np.zeros(len(self.instants)))
        return np.maximum(self.instants.total - named, 0)

    def unrecorded(self, exact: bool) -> Floats:
        """What the total holds beyond all chains, with a band or not."""
        everything = np.zeros(len(self.chains), dtype=np.int64)
        listed = self.instants.amounts(self.chains, everything, 1, exact)[0]
        beyond: Floats = np.maximum(self.instants.total - listed, 0)
        return beyond

    def without_snapshots(self) -> "Timeline":
        """For drawing. A snapshot also lists the chains that are too small to have a timeline,
        so that a band could show a spike or a notch at it where nothing happened."""
        rows = self.instants.amounts(self.chains, self.band_of, len(self.bands), exact=False)
        return replace(self, bands=[Band(band.chain, row) for band, row in zip(self.bands, rows)])

    def with_sums_at_peak(self) -> "Timeline":
        """The peak's snapshot lists small chains singly, so a band that sums them up would read
        as empty there. It gets its timeline's amount instead, out of the rest."""
        peak, bands = self.instants.peak, []
        rest = self.rest()[peak]
        for band, drawn in zip(self.bands, self.without_snapshots().bands):
            amounts = band.bytes.copy()
            if band.chain.has_any_callers and not amounts[peak]:
                amounts[peak] = min(drawn.bytes[peak], rest)
                rest -= amounts[peak]
            bands.append(Band(band.chain, amounts))
        return replace(self, bands=bands)

    def stacking_order(self) -> list[int]:
        """The steadiest at the bottom, where it does not make the others look as if they moved."""
        steadiness = [float(band.bytes.mean() / max(band.bytes.max(), 1)) for band in self.bands]
        return sorted(range(len(steadiness)), key=lambda index: -steadiness[index])

    @property
    def marks(self) -> list[Mark]:
        scope = self.scope
        return [mark for mark in scope.trace.marks if scope.start <= mark.time <= scope.end]


class Unnamed(NamedTuple):
    """Memory that belongs to no band."""

    bytes: Floats  # at each instant
    drawn: Floats  # the same, without what snapshots add


@dataclass(frozen=True)
class Layers:
    rss: Floats
    parts: dict[str, Floats]  # from the bottom of the stack upward
    recorded: dict[str, Floats]  # the same, with the figures of `bfm peak` at the peak
    is_measured: bool  # else they are the heap's own account, which counts untouched memory too
    limit: Limit | None

    def drawn_limit(self, highest: float) -> Limit | None:
        """On a chart that reaches so high. A far one would leave the rest unreadable."""
        return (
            self.limit if self.limit and self.limit.bytes <= _MOST_RSS_OVER_PEAK * highest else None
        )

    def rss_suits(self, timeline: Timeline) -> bool:
        """Whether RSS can share an axis with the chains and leave them readable."""
        return bool(self.rss.max() <= _MOST_RSS_OVER_PEAK * timeline.instants.total.max())


def timeline(scope: Scope, instants: Instants, bands: int, by: str, least: float = 0) -> Timeline:
    """A group that never holds the share `least` of what the largest does gets no band."""
    chains, largest = instants.largest_amounts()
    groups = Groups(scope, chains, largest, by)
    # The sum of its members' maxima only bounds a group's, so more are read than will be kept.
    candidates = ranked(groups.sum(largest), bands + _CANDIDATES)
    candidate_of = positions(candidates, len(groups))[groups.of]
    amounts = instants.amounts(chains, candidate_of, len(candidates))
    most = amounts.max(axis=1)
    importance = most + amounts.mean(axis=1) + amounts[:, instants.peak]
    leading = ranked(importance * (most >= least * most.max(initial=0)), bands)
    return Timeline(
        scope=scope,
        instants=instants,
        grouping=by,
        bands=[Band(groups.chain(candidates[index]), amounts[index]) for index in leading],
        groups=len(groups),
        chains=chains,
        largest=largest,
        band_of=positions(candidates[leading], len(groups))[groups.of],
    )


def telling_timeline(
    scope: Scope, instants: Instants, bands: int, least: float, function_bands: int = 0
) -> Timeline:
    """By chain, unless the memory is spread so thinly that the leading chains hold little of it,
    as in an interpreter or a compiler. Then by the function that allocated, in `function_bands`."""
    by_chain = timeline(scope, instants, bands, "chain", least)
    rest, total, peak = by_chain.rest(), instants.total, instants.peak
    unnamed = max(rest.sum() / max(total.sum(), 1), rest[peak] / max(total[peak], 1))
    if 1 - unnamed >= _ENOUGH_NAMED:
        return by_chain
    by_site = timeline(scope, instants, function_bands or bands, BY_SITE, least)
    # In stripped code the site is often an allocator's wrapper, which would swallow everything.
    return by_site if by_site.bands and by_site.bands[0].chain.site.function else by_chain


def unnamed(timeline: Timeline) -> tuple[Unnamed, Unnamed | None]:
    """The rest, and the memory that has no timeline. Where that is much, it is told apart from
    the rest, since no number of bands would name it."""
    rest, drawn_rest = timeline.rest(), timeline.without_snapshots().rest()
    unrecorded = np.minimum(timeline.unrecorded(exact=True), rest)
    drawn = np.minimum(timeline.unrecorded(exact=False), drawn_rest)
    if np.quantile(drawn, 0.9) <= _LEAST_UNRECORDED * timeline.instants.total.max():
        return Unnamed(rest, drawn_rest), None
    return Unnamed(rest - unrecorded, drawn_rest - drawn), Unnamed(unrecorded, drawn)


def leading_bands(grouped: Timeline, stacked: Timeline) -> list[int]:
    """For each band of `grouped`, the first band of `stacked` that shares a chain, or -1."""
    both = np.flatnonzero((grouped.band_of >= 0) & (stacked.band_of >= 0))
    both = both[np.argsort(-stacked.band_of[both])]
    bands = np.full(len(grouped.bands), -1)
    bands[grouped.band_of[both]] = stacked.band_of[both]  # the last, and so the leading one, stays
    return [int(band) for band in bands]


def layers(scope: Scope, instants: Instants) -> Layers | None:
    trace = scope.trace
    if scope.memory not in (Memory.HEAP, Memory.ALL) or not trace.total(Layer.RSS).high.any():
        return None
    measured = scope.memory == Memory.ALL
    parts, recorded = (_measured_parts if measured else _heap_layers)(scope, instants)
    rss = instants.read(trace.total(Layer.RSS))
    return Layers(rss, parts, recorded, measured, limit_of(trace.run))


def _measured_parts(scope: Scope, instants: Instants) -> tuple[_Parts, _Parts]:
    trace, peak = scope.trace, scope.snapshot("peak")
    parts = {PART_NAMES[p]: np.round(trace.total(p).values_at(instants.times)) for p in Part}
    recorded = {name: amounts.copy() for name, amounts in parts.items()}
    if peak.recorded and (resident := resident_at(trace, peak)):
        for part, size in resident.parts.items():
            recorded[PART_NAMES[part]][instants.index_of(peak)] = size
    return parts, recorded


def _heap_layers(scope: Scope, instants: Instants) -> tuple[_Parts, _Parts]:
    trace = scope.trace

    def level(measure: Layer | Memory) -> Floats:
        return np.round(trace.total(measure).values_at(instants.times))

    # The layers are read less often than the total, so what it has gained since the last reading
    # comes out of the free memory. Else the stack would count those bytes twice.
    taken = level(Layer.RECORDS) + level(Layer.LARGE)
    occupied = np.maximum(taken, instants.whole)
    parts = {
        "in use": instants.whole,
        FREE_BETWEEN_BLOCKS: occupied - instants.whole,
        FREE_KEPT: np.maximum(taken + level(Layer.FREE) - occupied, 0),
        "the program's own mappings": level(Memory.MAPPED),
        "returned to the system": level(Layer.RETURNED),
    }
    recorded = {name: amounts.copy() for name, amounts in parts.items()}
    peak = scope.snapshot("peak")
    if peak.recorded and (resident := resident_at(trace, peak)):
        recorded[FREE_BETWEEN_BLOCKS][instants.index_of(peak)] = resident.free_in_records
        recorded[FREE_KEPT][instants.index_of(peak)] = resident.free_in_trees
    return parts, recorded


def positions(chosen: Ints, count: int) -> Ints:
    """For each of `count` items, its position among the chosen, or -1."""
    position = np.full(count, -1)
    position[chosen] = np.arange(len(chosen))
    return position
