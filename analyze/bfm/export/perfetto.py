"""The JSON trace event format, which Perfetto opens: a counter track for each timeline."""

import json
from collections.abc import Iterator

import numpy as np

from bfm.arrays import Floats
from bfm.export.source import Source
from bfm.render.labels import chain_labels
from bfm.render.look import rest_label
from bfm.terminal import printable
from bfm.timelines.instants import Instants
from bfm.timelines.timeline import Timeline, layers, timeline

_CELLS = 2000
_DEFAULT_TRACKS = 20
_MOST_TRACKS = 2000

_Event = dict[str, object]


def encode(source: Source) -> bytes:
    scope, run = source.scope, source.scope.trace.run
    instants = Instants(scope, _CELLS, also=[source.snapshot])
    tracks = min(source.top or _DEFAULT_TRACKS, _MOST_TRACKS)
    chains = timeline(scope, instants, tracks, scope.selection.group_by)
    name = {"name": printable(run.program)}
    events: list[_Event] = [{"ph": "M", "name": "process_name", "ts": 0, "args": name}]
    for track, amounts in _tracks(chains):
        events += _counter(printable(track), instants.times, amounts)
    events += _happenings(chains)
    process: _Event = {"pid": run.pid, "tid": run.pid}
    document = {
        "traceEvents": [event | process for event in events],
        "displayTimeUnit": "ms",
        "otherData": {"command": printable(run.command_line), "mode": printable(run.mode)},
    }
    return json.dumps(document, separators=(",", ":")).encode() + b"\n"


def _tracks(chains: Timeline) -> Iterator[tuple[str, Floats]]:
    memory = chains.scope.memory.label
    yield f"{memory} total", chains.instants.total
    labels = chain_labels([band.chain for band in chains.bands])
    # Perfetto sorts tracks by name, and would merge two of one name.
    digits = len(str(len(labels)))
    for number, (label, band) in enumerate(zip(labels, chains.bands), start=1):
        yield f"chain {number:0{digits}}: {label}", band.bytes
    yield f"chain rest: {rest_label(chains, len(labels))}", chains.rest()
    if resident := layers(chains.scope, chains.instants):
        yield "RSS", resident.rss
        yield from ((f"layer: {name}", amounts) for name, amounts in resident.parts.items())


def _counter(name: str, times: Floats, amounts: Floats) -> Iterator[_Event]:
    changes = np.diff(amounts, prepend=-1) != 0
    changes[-1] = True
    for time, amount in zip(times[changes].tolist(), amounts[changes].tolist()):
        yield {"ph": "C", "name": name, "ts": _micro(time), "args": {"bytes": round(amount)}}


def _happenings(chains: Timeline) -> Iterator[_Event]:
    instants, scope = chains.instants, chains.scope
    yield {"ph": "i", "s": "p", "name": "peak", "ts": _micro(instants.times[instants.peak])}
    for mark in chains.marks:
        yield {"ph": "i", "s": "p", "name": printable(mark.name), "ts": _micro(mark.time)}
    for start, end in scope.trace.pauses:
        start, end = max(start, scope.start), min(end, scope.end)
        if start < end:
            yield {"ph": "X", "name": "paused", "ts": _micro(start), "dur": _micro(end - start)}


def _micro(seconds: float) -> float:
    return round(float(seconds) * 1e6, 3)
