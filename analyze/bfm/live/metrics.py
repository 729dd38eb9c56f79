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
class _Sample:
    name: str
    value: float
    labels: tuple[tuple[str, str], ...] = ()


class Metrics:
    def __init__(self, follower: Follower, pid: int | None, rank: int | None) -> None:
        self._follower, self._pid, self._rank = follower, pid, rank
        self._known: dict[Process, list[_Sample]] = {}

    def text(self) -> str:
        try:
            processes = self._follower.directory().processes
        except TraceError:
            processes = []
        running = sum(map(is_running, processes))
        samples = [
            _Sample("bfm_traces", running, (("state", "running"),)),
            _Sample("bfm_traces", len(processes) - running, (("state", "finished"),)),
        ]
        chosen = [
            p for p in processes if self._pid in (None, p.pid) and self._rank in (None, p.rank)
        ]
        # An outline changes whenever its trace does, so it serves as the key.
        self._known = {p: self._known.get(p) or self._read(p) for p in chosen[:MOST_PROCESSES]}
        samples += [sample for known in self._known.values() for sample in known]
        return "".join(f"{line}\n" for line in _lines(samples))

    def _read(self, process: Process) -> list[_Sample]:
        labels = [("trace", process.path.name), ("program", process.program)]
        labels += [("pid", str(process.pid))]
        labels += [] if process.rank is None else [("rank", str(process.rank))]
        try:
            samples = list(_samples(self._follower.scope(process, group_by="function")))
        except BfmError:  # it was just removed, or lacks the window's mark: the others still count
            return []
        return [replace(sample, labels=(*labels, *sample.labels)) for sample in samples]


def _samples(scope: Scope) -> Iterator[_Sample]:
    trace = scope.trace
    yield _Sample("bfm_running", trace.run.ending == "running")
    yield _Sample("bfm_traced_seconds", trace.seconds)
    for memory in Memory:
        labels = (("memory", memory.label),)
        yield _Sample("bfm_bytes", trace.end(memory).total, labels)
        yield _Sample("bfm_peak_bytes", trace.peak_total(memory)[1], labels)
    for layer in Layer:
        amount = trace.total(layer).value_at(trace.seconds)
        if layer == Layer.RSS:
            yield _Sample("bfm_rss_bytes", amount)
        else:
            yield _Sample("bfm_layer_bytes", amount, (("layer", layer.name.lower()),))
    churn = trace.churn(Memory.HEAP).totals
    yield _Sample("bfm_allocations_total", churn["allocations"])
    yield _Sample("bfm_allocated_bytes_total", churn["allocated"])
    for function, amount in _functions(scope).items():
        labels_of_function = (("memory", scope.memory.label), ("function", function))
        yield _Sample("bfm_function_bytes", amount, labels_of_function)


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


def _lines(samples: Iterable[_Sample]) -> Iterator[str]:
    previous = None
    for sample in sorted(samples, key=lambda sample: list(_HELP).index(sample.name)):
        if sample.name != previous:
            yield f"# HELP {sample.name} {_HELP[sample.name]}"
            yield f"# TYPE {sample.name} {'counter' if sample.name.endswith('_total') else 'gauge'}"
            previous = sample.name
        labels = ",".join(f'{name}="{_escaped(value)}"' for name, value in sample.labels)
        yield f"{sample.name}{{{labels}}} {float(sample.value):.16g}"


def _escaped(value: str) -> str:
    return printable(value).replace("\\", "\\\\").replace('"', '\\"')
