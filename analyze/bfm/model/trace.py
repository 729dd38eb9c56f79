"""One process image's trace. Each part is decoded when it is first asked for."""

from collections.abc import Collection
from functools import cached_property
from pathlib import Path

import numpy as np

from bfm.arrays import Flags, Floats, Ints, distinct, last_of_each, looked_up, sum_by
from bfm.errors import TraceError
from bfm.model import overlay
from bfm.model.ages import ALIVE, Ages, Cohorts
from bfm.model.run import BadFree, Mark, Run, Scan
from bfm.model.series import Series
from bfm.model.snapshot import RESIDENT_KINDS, Amounts, Layer, Memory, Part, Snapshot
from bfm.model.symbols import Symbols
from bfm.model.tags import detach_tags
from bfm.model.tree import CallTree
from bfm.model.wrappers import Nodes
from bfm.reader.tables import SCHEMA, read_tables
from bfm.units import format_seconds

MAX_BAD_FREES = 100

_STATE = ("bytes", "bytes_error", "blocks", "blocks_error")
_CHURN = ("allocations", "allocations_error", "allocated", "allocated_error", "short_lived")
_LOST = ("bytes", "bytes_error", "blocks", "hanging_bytes", "hanging_blocks")
_ROOTS = ("root_bytes", "root_blocks")
_ALLOCATORS = ("malloc", "calloc", "realloc", "aligned", "new")
# Enough for `run`, `seconds`, `total` and `peak_total`.
OUTLINE_TABLES = ("info", "clock", "series", "peak")


class Trace:
    def __init__(self, path: Path, tables: Collection[str] = SCHEMA.keys()) -> None:
        self.path = path
        contents = read_tables(path, tables)
        self._tables, self._fault = contents.tables, contents.fault
        info = self._tables["info"]
        self.run = Run.from_info(
            dict(zip(info.texts("key"), info.texts("value"))), contents.being_written
        )
        self._totals: dict[int, Series] = {}
        self._series: dict[Memory, Series] = {}
        self._churns: dict[Memory, Amounts] = {}

    @cached_property
    def seconds(self) -> float:
        clock = self._tables["clock"].seconds("time")
        if self._fault or self.run.ending == "unknown" or not len(clock):
            clock = np.append(clock, self._tables["series"].seconds("time"))
        return float(clock.max(initial=0))

    @property
    def complete(self) -> bool:
        return self.run.ending in ("exit", "exec") and not self._fault

    @property
    def fault(self) -> str | None:
        """Why the file does not tell the whole run."""
        if self._fault:
            return f"{self.path} {self._fault}"
        cause = {
            "unknown": "it was cut short, or its accountant was killed",
            "given_up": "its accountant had to stop before the program did",
        }.get(self.run.ending)
        return cause and f"{self.path} ends at {format_seconds(self.seconds)}: {cause}"

    @property
    def warnings(self) -> list[str]:
        return (
            [self.fault + "; showing what comes before" * bool(self._fault)] if self.fault else []
        )

    @cached_property
    def tree(self) -> CallTree:
        nodes = self._tables["nodes"]
        own = np.arange(nodes.rows + 1)
        parent = self._checked(own - np.append(0, nodes.integers("up")), len(own))
        if (parent[1:] >= own[1:]).any():
            raise TraceError(f"{self.path} is damaged: a call chain loops")
        locations = self._tables["locations"].rows + 1
        location = self._checked(np.append(0, nodes.integers("location")), locations)
        kinds = np.append(0, self._tables["locations"].integers("kind"))
        tags = detach_tags(parent, location, kinds)
        symbols = Symbols(self._tables, self.run.executable, self._checked, Nodes(parent, location))
        return CallTree(parent, location, symbols, tags)

    # Timelines

    def total(self, measure: Memory | Layer | Part) -> Series:
        if measure not in self._totals:
            self._totals[measure] = self._read_series(measure, totals=True)
        return self._totals[measure]

    def series(self, memory: Memory) -> Series:
        """Every chain's timeline, without the total."""
        return self._all_series if memory == Memory.ALL else self.own_series(memory)

    def own_series(self, memory: Memory) -> Series:
        """Of Memory.ALL, only the chains that differ from their heap."""
        if memory not in self._series:
            self._series[memory] = self._read_series(memory, totals=False)
        return self._series[memory]

    @cached_property
    def _all_series(self) -> Series:
        return overlay.overlaid_series(self.own_series(Memory.ALL), self.series(Memory.HEAP))

    @property
    def has_residency(self) -> bool:
        return len(self.total(Memory.ALL)) > 0

    def measured(self, memory: Memory) -> Memory:
        """Without residency, the heap stands for all memory."""
        return Memory.HEAP if memory == Memory.ALL and not self.has_residency else memory

    def ages(self, memory: Memory) -> Ages | None:
        """From the latest census."""
        table = self._tables["ages"]
        if not self.run.age_period or memory == Memory.ALL:
            return None
        time = table.seconds("time")
        latest = float(time.max()) if table.rows else self.seconds
        rows = np.flatnonzero((time == latest) & (table.integers("memory") == memory))
        born, died = (table.integers(name)[rows].clip(0, ALIVE) for name in ("born", "died"))
        died = np.where(died > 0, np.maximum(died - 1, born), ALIVE)
        amounts = (table.amounts(name, rows) for name in ("bytes", "samples"))
        chain = self._chain_ids(table.integers("chain")[rows])
        return Ages(self.run.age_period, latest, Cohorts(chain, born, died, *amounts))

    def kind_of(self, chain: int) -> Memory:
        """Of which the chain has allocated most."""
        wanted = np.array([chain])
        churns = {kind: self.churn(kind) for kind in RESIDENT_KINDS}
        sizes = {
            k: looked_up(wanted, c.chain, c.columns["allocated"])[0] for k, c in churns.items()
        }
        return max(sizes, key=sizes.__getitem__)

    def _read_series(self, measure: int, totals: bool) -> Series:
        table = self._tables["series"]
        chain = table.integers("chain")
        rows = np.flatnonzero((table.integers("memory") == measure) & ((chain == 0) == totals))
        rows = rows[np.argsort(chain[rows], kind="stable")]
        chain = self._chain_ids(chain[rows])
        time, amount = table.seconds("time", rows), table.amounts("bytes", rows)
        if ((np.diff(time) < 0) & (np.diff(chain) == 0)).any():
            raise TraceError(f"{self.path} is damaged: a timeline runs backward")
        start = np.maximum(time - table.seconds("span", rows), 0)
        low = np.maximum(amount - table.amounts("below", rows), 0)
        return Series(chain, start, time, amount, low, amount + table.amounts("above", rows))

    # Snapshots

    def peak_total(self, memory: Memory) -> tuple[float, float]:
        """The time of the peak and its bytes, without the cost of its chains."""
        if memory in self._peak_totals:
            return self._peak_totals[memory]
        if self.complete or not len(total := self.total(memory)):
            return 0.0, 0.0
        return float(total.time[total.high.argmax()]), float(total.high.max())

    @cached_property
    def _peak_totals(self) -> dict[int, tuple[float, float]]:
        table = self._tables["peak"]
        rows = np.flatnonzero(table.integers("chain") == 0)
        memory = table.integers("memory")[rows]
        peaks = zip(table.seconds("since", rows).tolist(), table.amounts("bytes", rows).tolist())
        return dict(zip(memory.tolist(), peaks))

    def peak(self, memory: Memory) -> Snapshot:
        state = self._state("peak", self._rows_of("peak", memory), (*_STATE, "since"))
        if state is None:
            return self.highest(memory, 0, self.seconds)
        if memory == Memory.ALL:
            state = overlay.overlaid_state(state, self._heap_under_peak(state))
        time, since = state.totals.pop("since") / 1e6, state.columns.pop("since") / 1e6
        return _snapshot(state, memory, time, recorded=True, since=np.minimum(since, time))

    def _heap_under_peak(self, own: Amounts) -> Snapshot:
        """The heap's recorded peak has the small chains too, so it is better if it is as good."""
        times = own.totals["since"] / 1e6, self.peak_total(Memory.HEAP)[0]
        if overlay.are_alike(self.series(Memory.HEAP), times, own.chain, own.totals["bytes"]):
            return self.peak(Memory.HEAP)
        return self.at(Memory.HEAP, times[0])

    def end(self, memory: Memory) -> Snapshot:
        state = self._state("latest", self._rows_of("latest", memory), _STATE)
        if state is None:
            return self.at(memory, self.seconds)
        if memory == Memory.ALL:
            state = overlay.overlaid_state(state, self.end(Memory.HEAP))
        return _snapshot(state, memory, self.seconds, recorded=True)

    def at_mark(self, memory: Memory, mark: Mark) -> Snapshot:
        rows = self._rows_of("marked", memory)
        rows = rows[self._tables["marked"].integers("mark")[rows] <= mark.number]
        state = self._state("marked", rows, _STATE) if mark.recorded else None
        if state is None:
            return self.at(memory, mark.time)
        if memory == Memory.ALL:
            state = overlay.overlaid_state(state, self.at_mark(Memory.HEAP, mark))
        return _snapshot(state, memory, mark.time, recorded=True)

    def at(self, memory: Memory, time: float) -> Snapshot:
        """Read off the timelines."""
        chain, amount, since = self.series(memory).state_at(time)
        return self._estimate(memory, time, self.total(memory).value_at(time), chain, amount, since)

    def highest(self, memory: Memory, start: float, end: float) -> Snapshot:
        """The peak of a period, read off the timelines."""
        total = self.total(memory)
        inside = total.rows((total.start >= start) & (total.time <= end))
        edge = max((start, end), key=total.value_at)
        if not len(inside) or inside.high.max() <= total.value_at(edge):
            return self.at(memory, edge)
        row = int(inside.high.argmax())
        time, high = float(inside.time[row]), float(inside.high[row])
        series = self.series(memory)
        chain, amount, since = series.state_at(time)
        # What was freed again within the time step is shared among the chains that were higher.
        extra = series.extremes(chain, float(inside.start[row]) - 1e-6, time + 1e-6)[1] - amount
        extra = np.maximum(extra, 0)
        extra = np.floor(extra * min(1, (high - inside.bytes[row]) / max(extra.sum(), 1)))
        since[extra > 0] = time
        return self._estimate(memory, time, high, chain, amount + extra, since)

    def error_of(self, memory: Memory, chain: Ints, amount: Floats) -> Floats:
        """The standard error of amounts that were read off the timelines."""
        if self.run.mode != "page" or memory not in (Memory.HEAP, Memory.ALL):
            return np.zeros(len(chain))
        churn = self.churn(memory)
        allocated = looked_up(chain, churn.chain, churn.columns["allocated"])
        variance = looked_up(chain, churn.chain, churn.columns["allocated_error"]) ** 2
        per_byte = np.where(allocated > 0, variance / np.maximum(allocated, 1), np.inf)
        error: Floats = np.sqrt(amount * np.minimum(per_byte, float(self.run.interval)))
        return error

    def _estimate(
        self, memory: Memory, time: float, total: float, chain: Ints, amount: Floats, since: Floats
    ) -> Snapshot:
        error = self.error_of(memory, chain, amount)
        totals = {"bytes": float(round(total)), "bytes_error": float(np.sqrt((error**2).sum()))}
        state = Amounts(chain, {"bytes": amount, "bytes_error": error}, totals)
        return _snapshot(state, memory, time, recorded=False, since=since)

    def churn(self, memory: Memory) -> Amounts:
        """Allocations over the whole run."""
        if memory not in self._churns and memory == Memory.ALL:
            self._churns[memory] = overlay.summed([self.churn(kind) for kind in RESIDENT_KINDS])
        elif memory not in self._churns:
            recorded = self._state("latest", self._rows_of("latest", memory), _CHURN)
            self._churns[memory] = recorded or _nothing(_CHURN)
        return self._churns[memory]

    def parts_at_peak(self, memory: Memory) -> dict[Part, float] | None:
        table, rows = self._tables["peak_parts"], self._rows_of("peak_parts", memory)[-1:]
        return {p: table.amounts(p.name.lower(), rows).item() for p in Part} if len(rows) else None

    @cached_property
    def layers_at_peak(self) -> dict[str, float] | None:
        table = self._tables["peak_layers"]
        if not table.rows:
            return None
        return {name: float(table.amounts(name)[-1]) for name in SCHEMA["peak_layers"]}

    def _rows_of(self, table: str, memory: Memory) -> Ints:
        return np.flatnonzero(self._tables[table].integers("memory") == memory)

    def _state(self, name: str, rows: Ints, columns: tuple[str, ...]) -> Amounts | None:
        """Each chain's last row among `rows`; None if the total's is missing."""
        table = self._tables[name]
        chain = self._chain_ids(table.integers("chain")[rows])
        last = last_of_each(chain)
        if not len(last) or chain[last[0]] != 0:
            return None
        rows = rows[last]
        values = {column: table.amounts(column, rows) for column in columns}
        return Amounts(
            chain[last[1:]],
            {column: value[1:] for column, value in values.items()},
            {column: float(value[0]) for column, value in values.items()},
        )

    # Events

    @cached_property
    def marks(self) -> list[Mark]:
        table = self._tables["marks"]
        rows = zip(table.seconds("time").tolist(), table.texts("name"), table.integers("exact"))
        return [Mark(time, name, i, bool(exact)) for i, (time, name, exact) in enumerate(rows, 1)]

    @cached_property
    def pauses(self) -> list[tuple[float, float]]:
        """The periods in which new blocks were not recorded."""
        table = self._tables["pauses"]
        paused = table.integers("paused") != 0
        changes = table.seconds("time")[paused != np.append(False, paused[:-1])].tolist()
        return list(zip(changes[::2], [*changes[1::2], self.seconds]))

    @cached_property
    def scan(self) -> Scan | None:
        """The latest reachability scan."""
        table = self._tables["scans"]
        if not table.rows:
            return None
        last = {name: int(table.amounts(name)[-1]) for name in SCHEMA["scans"]}
        return Scan(last.pop("scan"), last.pop("time") / 1e6, bool(last.pop("at_exit")), **last)

    def lost(self, scan: Scan) -> Amounts:
        rows = np.flatnonzero(self._tables["lost"].amounts("scan") == scan.number)
        return self._state("lost", rows, _LOST) or _nothing(_LOST)

    def lost_roots(self, scan: Scan) -> Amounts | None:
        """Of the chains of `lost`. An older trace does not count them."""
        rows = np.flatnonzero(self._tables["lost"].amounts("scan") == scan.number)
        roots = self._state("lost", rows, _ROOTS)
        return roots if roots and roots.columns["root_blocks"].any() else None

    def hanging(self, scan: Scan) -> tuple[Ints, Amounts]:
        """Pairs: the chain of some roots, and the lost blocks of a chain that hang from them."""
        table = self._tables["hanging"]
        rows = np.flatnonzero(table.amounts("scan") == scan.number)
        root, chain = (self._chain_ids(table.integers(n)[rows]) for n in ("root_chain", "chain"))
        return root, Amounts(chain, {n: table.amounts(n, rows) for n in ("bytes", "blocks")}, {})

    def reached_from(self, scan: Scan, flagged: Flags) -> Amounts:
        """The lost blocks that those of the flagged chains lead to. A trace without the table
        `lost_reach` tells that only for the roots."""
        root, below = self.hanging(scan)
        is_reached = flagged[root]
        table = self._tables["lost_reach"]
        if len(rows := np.flatnonzero(table.amounts("scan") == scan.number)):
            chain = self._chain_ids(table.integers("chain")[rows])
            below = Amounts(chain, {n: table.amounts(n, rows) for n in below.columns}, {})
            on_path = [False]
            for parent, is_flagged in zip(table.integers("parent")[rows].tolist(), flagged[chain]):
                on_path.append(is_flagged or (0 <= parent < len(on_path) and on_path[parent]))
            is_reached = np.array(on_path[1:], dtype=bool)
        chain, of = distinct(below.chain[is_reached], len(flagged))
        sums = {n: sum_by(of, c[is_reached], len(chain)) for n, c in below.columns.items()}
        return Amounts(chain, sums, {name: float(column.sum()) for name, column in sums.items()})

    @cached_property
    def allocators(self) -> dict[str, Ints]:
        """For each family of allocating functions, the locations that called it."""
        table = self._tables["allocators"]
        location = self._checked(table.integers("location"), self._tables["locations"].rows + 1)
        family = table.integers("function")
        return {name: location[family == code] for code, name in enumerate(_ALLOCATORS)}

    @cached_property
    def bad_frees(self) -> list[BadFree]:
        table = self._tables["bad_frees"]
        columns = (
            table.seconds("time"),
            table.integers("kind"),
            table.integers("address").view(np.uint64),
            table.amounts("size"),
            self._chain_ids(table.integers("chain")),
            self._chain_ids(table.integers("allocation_chain")),
        )
        rows = zip(*(column[:MAX_BAD_FREES].tolist() for column in columns))
        return [
            BadFree(
                time=time,
                kind="invalid" if kind else "double",
                address=address,
                size=int(size) or None,
                chain=self.tree.chain(chain),
                allocation=self.tree.chain(allocation) if allocation else None,
            )
            for time, kind, address, size, chain, allocation in rows
        ]

    def _chain_ids(self, ids: Ints) -> Ints:
        return self._checked(ids, self._tables["nodes"].rows + 1)

    def _checked(self, ids: Ints, count: int) -> Ints:
        if len(ids) and not (ids.min() >= 0 and ids.max() < count):
            raise TraceError(f"{self.path} is damaged: it refers to a row that it does not have")
        return ids


def _nothing(columns: tuple[str, ...]) -> Amounts:
    empty = {name: np.zeros(0) for name in columns}
    return Amounts(np.zeros(0, dtype=np.int64), empty, dict.fromkeys(columns, 0.0))


def _snapshot(
    state: Amounts, memory: Memory, time: float, recorded: bool, since: Floats | None = None
) -> Snapshot:
    """Drops the chains that hold nothing, and fits the rest into the total."""
    held = state.columns["bytes"] > 0
    if "blocks" in state.columns:
        held |= state.columns["blocks"] > 0
    kept: Flags | slice = slice(None) if held.all() else held
    columns = {name: column[kept] for name, column in state.columns.items()}
    listed, total = columns["bytes"].sum(), state.totals["bytes"]
    if listed > total:
        # Rounding the running sum, not each part, keeps the whole exact.
        running = np.round(np.cumsum(columns["bytes"]) * (total / listed))
        columns["bytes"] = np.diff(running, prepend=0.0)
    since = None if since is None else since[kept]
    return Snapshot(state.chain[kept], columns, state.totals, memory, time, recorded, since)
