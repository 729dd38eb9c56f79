"""pprof's gzipped protocol buffer, with the sample types of a Go heap profile.

The numbers in the messages below are the field tags of pprof's profile.proto.
"""

import gzip
from collections.abc import Iterator

from bfm.export.protobuf import field, message, varint
from bfm.export.source import Numbering, Source, per_frame, qualified_name
from bfm.model.frames import Chain, Frame
from bfm.model.names import short_name
from bfm.terminal import printable

_SAMPLE_TYPES = {
    "allocations": ("alloc_objects", "count"),
    "allocated": ("alloc_space", "bytes"),
    "blocks": ("inuse_objects", "count"),
    "bytes": ("inuse_space", "bytes"),
}


def encode(source: Source) -> bytes:
    trace, snapshot = source.scope.trace, source.snapshot
    # Allocations are counted over the whole run, so they belong only to its end.
    at_end = snapshot.time >= trace.seconds
    known = {*snapshot.columns, *(("allocations", "allocated") if at_end else ())}
    figures = [name for name in _SAMPLE_TYPES if name in known]
    tables = _Tables(source)
    parts = [field(1, tables.value_type(*_SAMPLE_TYPES[name])) for name in figures]
    for row in source.rows_with_churn() if at_end else source.rows():
        values = b"".join(varint(round(row.figures[name])) for name in figures)
        parts.append(field(2, message({1: tables.locations_of(row.chain), 2: values})))
    header: dict[int, int | bytes] = {
        9: round((trace.run.started + snapshot.time) * 1e9),
        11: tables.value_type("space", "bytes"),
        12: trace.run.interval if trace.run.mode == "page" else 1,
        13: tables.string(source.title),
        14: tables.string("inuse_space"),
    }
    return gzip.compress(b"".join([*parts, message(header), *tables.encoded()]), 6, mtime=0)


class _Tables:
    """The strings, mappings, functions and locations to which the samples refer."""

    def __init__(self, source: Source) -> None:
        trace = source.scope.trace
        self._build_ids = {module.path: module.build_id for module in trace.tree.symbols.modules}
        self._strings: Numbering[str] = Numbering()
        self._mappings: Numbering[str | None] = Numbering(1)
        self._functions: Numbering[bytes] = Numbering(1)
        self._locations: Numbering[bytes] = Numbering(1)
        self._location_ids: dict[bytes, bytes] = {}
        self._line = per_frame(self._encode_line)
        self._place = per_frame(self._encode_place)
        self.string("")
        self._mappings(trace.run.executable)  # pprof takes the first for the program

    def string(self, text: str | None) -> int:
        return self._strings(printable(text or ""))

    def value_type(self, name: str, unit: str) -> bytes:
        return message({1: self.string(name), 2: self.string(unit)})

    def locations_of(self, chain: Chain) -> bytes:
        """A location holds the lines of the functions inlined at it, and last its own."""
        ids, lines = [], b""
        for frame in chain.frames:
            lines += self._line(frame)
            if not frame.inlined:
                location = self._place(frame) + lines
                if location not in self._location_ids:
                    self._location_ids[location] = varint(self._locations(location))
                ids.append(self._location_ids[location])
                lines = b""
        return b"".join(ids)

    def encoded(self) -> Iterator[bytes]:
        for path, number in self._mappings.numbers.items():
            names = {5: self.string(path), 6: self.string(self._build_ids.get(path))}
            # Says that all symbols are here, or pprof would look for the binaries.
            symbolized = dict.fromkeys((7, 8, 9, 10), 1)
            yield field(3, message({1: number, 3: 2**63 - 1, **names, **symbolized}))
        for tag, table in ((4, self._locations), (5, self._functions)):
            for body, number in table.numbers.items():
                yield field(tag, field(1, number) + body)
        for text in self._strings.numbers:
            yield field(6, text.encode())

    def _encode_line(self, frame: Frame) -> bytes:
        name = short_name(frame.function) if frame.function else frame.name
        function = message(
            {
                2: self.string(name),
                3: self.string(qualified_name(frame)),
                4: self.string(frame.file),
            }
        )
        return field(4, message({1: self._functions(function), 2: frame.line or 0}))

    def _encode_place(self, frame: Frame) -> bytes:
        mapping = self._mappings(frame.module) if frame.module else 0
        return message({2: mapping, 3: frame.offset or 0})
