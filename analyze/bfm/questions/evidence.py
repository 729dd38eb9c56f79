"""The two kinds of evidence that a group of chains grows: its samples' ages, and its timeline.

Both take the number of each chain's group (-1 for none), and judge all groups at once.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from bfm.arrays import Flags, Floats, Ints, looked_up, sum_by
from bfm.model.ages import ALIVE, Cohorts
from bfm.model.series import Series
from bfm.model.snapshot import Memory
from bfm.questions.trend import Fits, Trend, fit
from bfm.questions.working_life import CELLS, WorkingLife

LEAST_PERIODS = 8  # in a narrower window, ages say too little

_RARELY = 0.05  # the deaths among old samples, against their survivors
_REGROWN = 1.5  # the size of the blocks that survive, against those that they replaced
_LATER = 1.5  # the age at death in the last quarter, against that in the second
_STANDS_OUT = 1.5  # a timeline's gain, against its deepest fall
_STANDARD_ERRORS = 3
_SETTLED = CELLS // 10  # what falls before this cell is the start-up's scratch memory
_GROUPS_IN_BATCH = 8192


class Evidence(IntEnum):
    TIMELINE = 0  # its floor climbs, and nothing is known of ages
    RESIDENCY = 1  # more and more of what it already has is touched
    TURNOVER = 2  # its floor climbs, but old blocks die too
    BACKLOG = 3  # its blocks die in the order of their birth, and ever later
    REGROWTH = 4  # its blocks are replaced by ever larger ones
    AGES = 5  # blocks keep being born, and once old they never die

    @property
    def label(self) -> str:
        return self.name.lower()


@dataclass(frozen=True)
class Verdicts:
    """A row for each group. Times are seconds."""

    trend: Ints
    evidence: Ints
    rate: Floats
    grown: Floats
    since: Floats
    until: Floats
    steps: Ints

    @classmethod
    def none(cls, groups: int) -> "Verdicts":
        types = (np.int64, np.int64, float, float, float, float, np.int64)
        return cls(*(np.zeros(groups, dtype=kind) for kind in types))

    def enter(self, groups: Ints, fits: Fits, edges: Floats, evidence: Evidence) -> None:
        self.trend[groups], self.evidence[groups] = fits.trend, evidence
        self.rate[groups] = fits.rate / max(edges[1] - edges[0], 1e-9)
        self.grown[groups], self.steps[groups] = fits.grown, fits.steps
        self.since[groups], self.until[groups] = edges[fits.onset], edges[fits.last + 1]

    def otherwise(self, others: "Verdicts") -> "Verdicts":
        """The others' for each group that does not go on growing by these."""
        theirs = (self.trend <= Trend.STOPPED) & (others.trend > Trend.STOPPED)
        pairs = zip(vars(self).values(), vars(others).values())
        return Verdicts(*(np.where(theirs, other, own) for own, other in pairs))


class Survivors:
    """Evidence from ages. A group's samples count once they are older than nearly all of its
    samples that died: so a leak shows even in a chain that also fills a cache."""

    def __init__(self, life: WorkingLife, cohorts: Cohorts, periods: range, period: float) -> None:
        self._life, self._periods = life, len(periods)
        self._edges = np.arange(periods.start, periods.stop + 1) * period
        inside = (cohorts.born >= periods.start) & (cohorts.born < periods.stop)
        rows = cohorts.rows(inside & life.scope.kept[cohorts.chain] & (cohorts.bytes > 0))
        died = np.where(rows.died < periods.stop, rows.died - periods.start, ALIVE)
        self.cohorts = replace(rows, born=rows.born - periods.start, died=died)

    @classmethod
    def of(cls, life: WorkingLife) -> "Survivors | None":
        ages = life.scope.trace.ages(life.scope.memory)
        if ages is None:
            return None
        first = int(np.ceil(life.scope.start / ages.period))
        periods = range(first, int(min(life.end, ages.time) / ages.period))
        is_enough = LEAST_PERIODS <= len(periods) <= CELLS
        return cls(life, ages.cohorts, periods, ages.period) if is_enough else None

    def held(self, chains: Ints) -> Floats:
        alive = self.cohorts.rows(self.cohorts.died == ALIVE)
        return sum_by(np.searchsorted(chains, alive.chain), alive.bytes, len(chains))

    def judge(self, chains: Ints, group: Ints, groups: int) -> tuple[Verdicts, Floats]:
        """Also each chain's part in its group's growth."""
        verdicts, weights = Verdicts.none(groups), np.zeros(len(chains))
        member = np.searchsorted(chains, self.cohorts.chain)
        is_alive = self.cohorts.died == ALIVE
        for ids, rows, number in _batches(group[member], groups, is_alive, least_rows=2):
            cohorts = self.cohorts.rows(rows)
            survivors, ends = self._survivors(cohorts, number, len(ids))
            active = self._life.activity(self._edges)
            fits = fit(survivors.cumsum(axis=1), ends, active, _grain(self._life))
            verdicts.enter(ids, fits, self._edges, Evidence.AGES)
            # The first period of a climb can hold a whole table besides.
            counts = (cohorts.born > fits.onset[number]) & (cohorts.born <= ends[number])
            weights += sum_by(member[rows], cohorts.bytes * counts * is_alive[rows], len(chains))
        return verdicts, weights

    def _survivors(self, cohorts: Cohorts, number: Ints, groups: int) -> tuple[Floats, Ints]:
        """Their bytes by period of birth, and the last period whose samples are old; -1 for a
        group whose samples die at any age."""
        periods, is_alive = self._periods, cohorts.died == ALIVE

        def table(column: Ints, counted: Flags) -> Floats:
            cell = number * periods + column * counted
            return sum_by(cell, cohorts.bytes * counted, groups * periods).reshape(groups, periods)

        def at_least(age: Ints, counted: Flags) -> Floats:
            return table(age, counted & (cohorts.born > 0))[:, ::-1].cumsum(axis=1)[:, ::-1]

        deaths = at_least(cohorts.died - cohorts.born, ~is_alive)
        is_old = deaths <= _RARELY * at_least(periods - 1 - cohorts.born, is_alive)
        is_old = is_old[:, 1 : periods // 2 + 1]
        ends = np.where(is_old.any(axis=1), periods - 2 - is_old.argmax(axis=1), -1)
        return table(cohorts.born, is_alive), ends

    def explain(self, chains: Ints, group: Ints, groups: int) -> Ints:
        """What lies behind a timeline that climbs although its old blocks die."""
        cohorts = self.cohorts
        number = group[np.searchsorted(chains, cohorts.chain)] + 1
        is_alive, size = cohorts.died == ALIVE, cohorts.bytes

        def ratio(part: Floats, whole: Floats, counted: Flags) -> Floats:
            above, below = (sum_by(number, of * counted, groups + 1) for of in (part, whole))
            quotient: Floats = above / np.maximum(below, 1)
            return quotient

        alive_size, dead_size = (ratio(size, cohorts.samples, of) for of in (is_alive, ~is_alive))
        is_regrown = alive_size >= _REGROWN * dead_size

        quarter = np.where(is_alive, -1, cohorts.died * 4 // self._periods)
        age = cohorts.died - cohorts.born
        earlier, lately = (ratio(size * age, size, quarter == nth) for nth in (1, 3))
        now_dying = ratio(size * cohorts.born, size, quarter == 3)
        is_passed_over = (cohorts.born > 0) & (cohorts.born < now_dying[number] - 1)
        is_in_order = ratio(size * is_passed_over, size, is_alive) <= _RARELY
        is_backlog = is_in_order & (earlier > 0) & (lately >= _LATER * earlier)

        kinds = [Evidence.REGROWTH, Evidence.BACKLOG]
        return np.select([is_regrown, is_backlog], kinds, Evidence.TURNOVER)[1:]


class Floors:
    """Evidence from timelines. The floor at a time is the least from then on: what is never given
    back. Each cell counts with the most that was held in it, which makes a fine saw flat."""

    def __init__(self, life: WorkingLife, series: Series) -> None:
        self._life, self.series = life, series

    def judge(self, chains: Ints, group: Ints, groups: int) -> tuple[Verdicts, Floats]:
        life, series, verdicts = self._life, self.series, Verdicts.none(groups)
        evidence = Evidence.RESIDENCY if life.scope.memory == Memory.ALL else Evidence.TIMELINE
        group_of_row = group[np.searchsorted(chains, series.chain)]
        counted = np.ones(len(series), dtype=bool)
        for ids, rows, number in _batches(group_of_row, groups, counted, least_rows=4):
            levels = series.rows(rows).ceilings(number, len(ids), life.edges)
            verdicts.enter(ids, self._fit(levels), life.edges, evidence)
        early, late = (series.state_at(time)[:2] for time in life.edges[[_SETTLED, -1]])
        held = looked_up(chains, *late)
        return verdicts, np.maximum(held - looked_up(chains, *early), held / 1000)

    def _fit(self, levels: Floats) -> Fits:
        life, grain = self._life, _grain(self._life)
        floors = np.minimum.accumulate(levels[:, ::-1], axis=1)[:, ::-1]
        fits = fit(floors, np.full(len(levels), CELLS - 1), life.activity(life.edges), grain)
        # For one cell, a buffer that moves is there twice.
        lasting = np.minimum(levels[:, _SETTLED:-1], levels[:, _SETTLED + 1 :])
        fall = (np.maximum.accumulate(lasting, axis=1) - lasting).max(axis=1)
        noise = np.maximum(_STANDS_OUT * fall, _STANDARD_ERRORS * np.sqrt(grain * floors[:, -1]))
        stands_out = (fits.trend > Trend.STOPPED) & ((fall == 0) | (fits.grown >= noise))
        return replace(fits, trend=fits.trend * stands_out)


def _grain(life: WorkingLife) -> float:
    run = life.scope.trace.run
    return run.interval if run.mode != "exact" and life.scope.memory == Memory.HEAP else 0


def _batches(
    group_of_row: Ints, groups: int, counted: Flags, least_rows: int
) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Groups that have enough rows to show a trend, their rows, and each row's place among them."""
    rows_in_group = np.bincount(group_of_row[counted] + 1, minlength=groups + 1)
    is_candidate = rows_in_group >= least_rows
    is_candidate[0] = False
    ids = np.flatnonzero(is_candidate) - 1
    number = np.where(is_candidate, np.cumsum(is_candidate) - 1, -1)[group_of_row + 1]
    for start in range(0, len(ids), _GROUPS_IN_BATCH):
        rows = np.flatnonzero((number >= start) & (number < start + _GROUPS_IN_BATCH))
        yield ids[start : start + _GROUPS_IN_BATCH], rows, number[rows] - start
