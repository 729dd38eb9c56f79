"""Prometheus's text format, with a number of series that no program can raise."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from bfm.errors import BfmError, TraceError
from bfm.live.follower import Follower, is_running
from bfm.model.names import short_name
from bfm.model.snapshot import Layer, Memory
from bfm.questions.listing import Tally
from bfm.questions.processes import Process
from bfm.questions.scope import Scope
from bfm.terminal import printable, shorten

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
MOST_PROCESSES = 16
MOST_FUNCTIONS = 20

_LONGEST_LABEL = 120
_HELP = {
    "bfm_traces": "Traces that can be read, by state.",
    "bfm_running": "1 while the process runs.",
    "bfm_traced_seconds": "How much of the run the trace covers.",
    "bfm_bytes": "Bytes held now, by kind of memory.",
    "bfm_peak_bytes": "The most bytes ever held, by kind of memory.",
    "bfm_rss_bytes": "Resident set size.",
    "bfm_layer_bytes": "Bytes in each layer of the heap.",
    "bfm_allocations_total": "Heap allocations so far.",
    "bfm_allocated_bytes_total": "Heap bytes allocated so far.",
    "bfm_function_bytes": "Bytes held now, by the function that allocated them.",
}


@dataclass(frozen=True)
class _Reading:
    name: str
    value: float
    labels: tuple[tuple[str, str], ...] = ()


class Metrics:
    def __init__(self, follower: Follower, pid: int | None, rank: int | None) -> None:
        self._follower, self._pid, self._rank = follower, pid, rank
        self._known: dict[Process, list[_Reading]] = {}

    def text(self) -> str:
        try:
            processes = self._follower.directory().processes
        except TraceError:
            processes = []
        running = sum(map(is_running, processes))
        readings = [
            _Reading("bfm_traces", running, (("state", "running"),)),
            _Reading("bfm_traces", len(processes) - running, (("state", "finished"),)),
        ]
        chosen = [
            p for p in processes if self._pid in (None, p.pid) and self._rank in (None, p.rank)
        ]
        # An outline changes whenever its trace does, so it serves as the key.
        self._known = {p: self._known.get(p) or self._read(p) for p in chosen[:MOST_PROCESSES]}
        readings += [reading for known in self._known.values() for reading in known]
        return "".join(f"{line}\n" for line in _lines(readings))

    def _read(self, process: Process) -> list[_Reading]:
        labels = [("trace", process.path.name), ("program", process.program)]
        labels += [("pid", str(process.pid))]
        labels += [] if process.rank is None else [("rank", str(process.rank))]
        try:
            readings = list(_readings(self._follower.scope(process, group_by="function")))
        except BfmError:  # it was just removed, or lacks the window's mark: the others still count
            return []
        return [replace(reading, labels=(*labels, *reading.labels)) for reading in readings]


def _readings(scope: Scope) -> Iterator[_Reading]:
    trace = scope.trace
    yield _Reading("bfm_running", trace.run.ending == "running")
    yield _Reading("bfm_traced_seconds", trace.seconds)
    for memory in (Memory.HEAP, Memory.MAPPED, Memory.POOL):
        labels = (("memory", memory.label),)
        yield _Reading("bfm_bytes", trace.end(memory).total, labels)
        yield _Reading("bfm_peak_bytes", trace.peak_total(memory)[1], labels)
    for layer in Layer:
        amount = trace.total(layer).value_at(trace.seconds)
        if layer == Layer.RSS:
            yield _Reading("bfm_rss_bytes", amount)
        else:
            yield _Reading("bfm_layer_bytes", amount, (("layer", layer.name.lower()),))
    churn = trace.churn(Memory.HEAP).totals
    yield _Reading("bfm_allocations_total", churn["allocations"])
    yield _Reading("bfm_allocated_bytes_total", churn["allocated"])
    for function, amount in _functions(scope).items():
        labels_of_function = (("memory", scope.memory.label), ("function", function))
        yield _Reading("bfm_function_bytes", amount, labels_of_function)


def _functions(scope: Scope) -> Counter[str]:
    """By short name, so overloads add up: two series may not have the same labels."""
    listing = Tally(scope, scope.snapshot("end")).listing(MOST_FUNCTIONS)
    held: Counter[str] = Counter()
    for row in listing:
        if not row.chain.is_remainder:
            site = row.chain.site
            name = short_name(site.function) if site.function else site.name
            held[shorten(printable(name), _LONGEST_LABEL)] += round(row.figures["bytes"])
    held["(other)"] += round(listing.totals["bytes"]) - held.total()
    return held


def _lines(readings: Iterable[_Reading]) -> Iterator[str]:
    previous = None
    for reading in sorted(readings, key=lambda reading: list(_HELP).index(reading.name)):
        if reading.name != previous:
            yield f"# HELP {reading.name} {_HELP[reading.name]}"
            kind = "counter" if reading.name.endswith("_total") else "gauge"
            yield f"# TYPE {reading.name} {kind}"
            previous = reading.name
        labels = ",".join(f'{name}="{_escaped(value)}"' for name, value in reading.labels)
        yield f"{reading.name}{{{labels}}} {float(reading.value):.16g}"


def _escaped(value: str) -> str:
    return printable(value).replace("\\", "\\\\").replace('"', '\\"')
