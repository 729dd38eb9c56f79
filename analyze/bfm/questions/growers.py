"""Who grows, in one kind of memory of one process."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bfm.arrays import Flags, Floats, Ints, joined, looked_up, sum_by
from bfm.model.frames import REMAINDER, Chain
from bfm.model.series import Series
from bfm.model.snapshot import RESIDENT_KINDS, Memory
from bfm.questions.evidence import Evidence, Floors, Survivors, Verdicts
from bfm.questions.groups import BY_SITE, Groups
from bfm.questions.listing import Figures
from bfm.questions.scope import Scope
from bfm.questions.trend import Trend
from bfm.questions.working_life import WorkingLife

LEAST_BYTES = 64 << 10  # that tell something: eight samples, at the default interval

_NO_CHAINS = np.zeros(0, dtype=np.int64)


@dataclass(frozen=True)
class Grower:
    chain: Chain
    memory: Memory
    trend: Trend
    evidence: Evidence
    steps: int  # the periods, or the cells of a timeline, in which it rose
    figures: Figures  # by their names in JSON


class Growers:
    """Chains are judged in the groups that the user chose. Those that show nothing there are judged
    again by function, and the rest as a whole: so growth is seen however thinly it is spread.

    `row_of` gives the row in `verdicts` of each of `chains`, or -1, and `weights` its part in it.
    """

    def __init__(self, scope: Scope, left_out: Ints = _NO_CHAINS) -> None:
        self.scope, self.life = scope, WorkingLife(scope)
        self._survivors = Survivors.of(self.life)
        self._floors = Floors(self.life, self._timelines(left_out))
        aged = self._survivors.cohorts.chain if self._survivors else _NO_CHAINS
        self.chains: Ints = np.union1d(self._floors.series.chain, aged)
        self._held = self._amounts_held()
        self.row_of: Ints = np.full(len(self.chains), -1)
        self.weights: Floats = np.zeros(len(self.chains))
        self.verdicts = Verdicts.none(0)
        self._names: list[tuple[int, Ints, Callable[[int], Chain]]] = []
        for by in (scope.selection.group_by, BY_SITE):
            self._add_groups(by)
        self._add_rows(np.where(self.row_of < 0, 0, -1), 1, lambda _: REMAINDER, Trend.STEADY)

    def __len__(self) -> int:
        return len(self.verdicts.trend)

    @property
    def has_ages(self) -> bool:
        return self._survivors is not None

    @property
    def order(self) -> Ints:
        """The rows by trend, and then by gain."""
        order: Ints = np.lexsort((-self.verdicts.grown, -self.verdicts.trend))
        return order

    def row(self, row: int) -> Grower:
        first, groups, name = next(entry for entry in reversed(self._names) if entry[0] <= row)
        held = self.held_by_rows[row], self._variance_of_rows[row]
        return self._grower(name(groups.item(row - first)), self.verdicts, row, *held)

    def together(self, chain: Chain, members: Flags) -> Grower | None:
        """Those chains as one. Where their sum shows nothing, they get their part of the row in
        which they have most."""
        verdicts, _ = self._judge(np.where(members, 0, -1), 1)
        if not verdicts.trend[0]:
            parts = self._by_row(self.weights * members)
            if not parts.any():
                return None
            row = int(parts.argmax())
            share = parts[row] / self._by_row(self.weights)[row]
            verdicts = Verdicts(*(column[[row]] for column in vars(self.verdicts).values()))
            verdicts = replace(verdicts, rate=verdicts.rate * share, grown=verdicts.grown * share)
        held, variance = self._held[members].sum(), self._variances[members].sum()
        return self._grower(chain, verdicts, 0, held, variance)

    @cached_property
    def held_by_rows(self) -> Floats:
        return self._by_row(self._held)

    def resident_share(self, members: Flags) -> float:
        """What is not known counts as resident."""
        held = self._held[members]
        return float((held * self._resident_shares[members]).sum() / max(held.sum(), 1))

    def lasting_rates(self) -> tuple[float, float]:
        """In bytes a second, of the rows that keep their pace: in all, and as far as resident."""
        rates = self.verdicts.rate * (self.verdicts.trend >= Trend.RECENT)
        resident = self._by_row(self._held * self._resident_shares)
        return float(rates.sum()), float(
            (rates * resident / np.maximum(self.held_by_rows, 1)).sum()
        )

    def _by_row(self, values: Floats) -> Floats:
        return sum_by(self.row_of + 1, values, len(self) + 1)[1:]

    @cached_property
    def _held_at_end(self) -> Floats:
        if self.life.end == self.scope.end:
            return self._held
        end = self.scope.snapshot("end")
        return looked_up(self.chains, end.chain, end.bytes)

    @cached_property
    def _variances(self) -> Floats:
        return self.scope.trace.error_of(self.scope.memory, self.chains, self._held) ** 2

    @cached_property
    def _variance_of_rows(self) -> Floats:
        return self._by_row(self._variances)

    @cached_property
    def _resident_shares(self) -> Floats:
        trace = self.scope.trace
        if self.scope.memory not in RESIDENT_KINDS:
            return np.ones(len(self.chains))

        def at_end(series: Series) -> Floats:
            return looked_up(self.chains, *series.state_at(self.life.end)[:2])

        measured = trace.own_series(Memory.ALL)
        whole = sum(at_end(trace.series(kind)) for kind in RESIDENT_KINDS)
        share = np.minimum(at_end(measured) / np.maximum(whole, 1), 1)
        return np.where(np.isin(self.chains, measured.chain) & (whole > 0), share, 1.0)

    def _timelines(self, left_out: Ints) -> Series:
        scope = self.scope
        if scope.memory == Memory.ALL:
            own = scope.trace.own_series(Memory.ALL)
            return own.rows(scope.kept[own.chain] & ~np.isin(own.chain, left_out))
        # Ages tell of the very chains that a summed chain stands for.
        is_summed = scope.trace.tree.is_summed
        return (
            scope.series.rows(~is_summed[scope.series.chain]) if self._survivors else scope.series
        )

    def _amounts_held(self) -> Floats:
        """A small chain may be in neither the timelines nor the snapshot that was read off them."""
        state = self.life.last_state
        held = looked_up(self.chains, state.chain, state.bytes)
        others = looked_up(self.chains, *self._floors.series.state_at(state.time)[:2])
        if self._survivors:
            others = np.maximum(others, self._survivors.held(self.chains))
        return np.where(held > others / 2, held, others)

    def _add_groups(self, by: str) -> None:
        is_open = (self.row_of < 0) & (self.chains > 0)
        groups = Groups(self.scope, self.chains[is_open], self._held[is_open], by)
        group = np.full(len(self.chains), -1)
        group[is_open] = groups.of
        self._add_rows(group, len(groups), groups.chain, Trend.STOPPED)

    def _add_rows(
        self, group: Ints, count: int, name: Callable[[int], Chain], least: Trend
    ) -> None:
        verdicts, weights = self._judge(group, count)
        # What was built up and then freed was a phase of the work.
        is_kept = sum_by(group + 1, self._held_at_end, count + 1)[1:] > verdicts.grown / 2
        matters = (verdicts.grown >= LEAST_BYTES) & (is_kept | (verdicts.trend > Trend.STOPPED))
        growing = np.flatnonzero(verdicts.trend >= np.where(matters, least, Trend.STEADY))
        row = np.full(count + 1, -1)
        row[growing] = len(self) + np.arange(len(growing))
        is_new = row[group] >= 0
        self.row_of[is_new], self.weights[is_new] = row[group][is_new], weights[is_new]
        self._names.append((len(self), growing, name))
        found = Verdicts(*(column[growing] for column in vars(verdicts).values()))
        self.verdicts = joined([self.verdicts, found])

    def _judge(self, group: Ints, count: int) -> tuple[Verdicts, Floats]:
        by_floor, gains = self._floors.judge(self.chains, group, count)
        if not self._survivors:
            return by_floor, gains
        by_floor = replace(by_floor, evidence=self._survivors.explain(self.chains, group, count))
        by_age, survivors = self._survivors.judge(self.chains, group, count)
        verdicts = by_age.otherwise(by_floor)
        is_by_age = np.append(verdicts.evidence == Evidence.AGES, False)[group]
        return verdicts, np.where(is_by_age, survivors, gains)

    def _grower(
        self, chain: Chain, verdicts: Verdicts, row: int, held: float, variance: float
    ) -> Grower:
        trend = Trend(verdicts.trend[row])
        figures = {
            "bytes": float(held),
            "bytes_error": float(np.sqrt(variance)),
            "bytes_per_second": verdicts.rate.item(row) * (trend != Trend.STOPPED),
            "grown_bytes": verdicts.grown.item(row),
            "growing_since_seconds": verdicts.since.item(row),
            "growing_until_seconds": (
                verdicts.until.item(row) if trend == Trend.STOPPED else self.life.end
            ),
        }
        evidence = Evidence(verdicts.evidence[row])
        return Grower(chain, self.scope.memory, trend, evidence, verdicts.steps.item(row), figures)


def growers_of(scope: Scope, kinds: Sequence[Memory]) -> list[Growers]:
    """For those of the kinds that the program used. Memory.ALL comes last: it adds the chains that
    touch more and more of what they have, without allocating more."""
    found: list[Growers] = []
    for kind in kinds:
        if kind == kinds[0] or scope.trace.peak_total(kind)[1]:
            told = [g.chains[g.row_of >= 0] for g in found if kind == Memory.ALL]
            found.append(Growers(scope.with_memory(kind), np.concatenate([_NO_CHAINS, *told])))
    return found
