"""Reads a trace's tables, up to the first chunk that is cut or damaged."""

import os
import struct
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from bfm.errors import TraceError
from bfm.progress import Progress
from bfm.reader import container
from bfm.reader.columns import Column, Malformed, Table, check_piece
from bfm.units import format_size, parse_size

MAX_ROWS_IN_CHUNK = 1 << 20
MAX_TABLES_IN_CHUNK = 256
# A file may unfold to a base and so many times its own size, by the lower of these. A million
# chains that differ in the most regular way take 300 kB, and unfold to less than 512 MiB.
LIMITS = ((256 << 20, 8192), (1 << 30, 64))

_STATE = "bytes blocks bytes_error blocks_error"
SCHEMA = {
    name: frozenset(columns.split())
    for name, columns in {
        "info": "key value",
        "clock": "time",
        "strings": "text",
        "modules": "path build_id",
        "locations": "module address kind",
        "nodes": "up location",
        "symbols": "location function file line missing_file",
        "series": "memory chain time span bytes below above",
        "latest": f"memory chain {_STATE} allocations allocated allocations_error "
        "allocated_error short_lived",
        "peak": f"memory chain {_STATE} since",
        "peak_layers": "rss records large free returned mapped",
        "peak_parts": "memory rss heap free mapped stacks code data tracer",
        "ages": "time memory chain born died bytes samples",
        "marks": "time name exact",
        "marked": f"mark memory chain {_STATE}",
        "pauses": "time paused",
        "bad_frees": "time kind address chain allocation_chain size",
        "scans": "scan time at_exit threads_unknown found_bytes found_blocks unasked",
        "lost": "scan chain bytes blocks bytes_error hanging_bytes hanging_blocks "
        "root_bytes root_blocks",
        "hanging": "scan root_chain chain bytes blocks",
        "lost_reach": "scan parent chain bytes blocks",
        "allocators": "location function",
    }.items()
}
# What a row takes once decoded: 8 bytes a cell, and more where it becomes Python objects.
_ROW_BYTES = {name: 8 * len(columns) for name, columns in SCHEMA.items()} | dict.fromkeys(
    ("info", "strings", "locations", "symbols", "pauses"), 256
)
_ROW_BYTES |= {"nodes": 48, "modules": 1024, "marks": 512}

_TABLE_HEADER = struct.Struct("<IB")
_COLUMN_HEADER = struct.Struct("<BI")

_Piece = tuple[str, int, memoryview]  # a column's name, encoding and data


@dataclass
class Contents:
    tables: dict[str, Table] = field(default_factory=lambda: {name: Table() for name in SCHEMA})
    being_written: bool = False
    fault: str | None = None  # why the file could not be read to its end


def read_tables(path: Path, wanted: Collection[str] = SCHEMA.keys()) -> Contents:
    contents = Contents()
    with container.open_regular_file(path) as file:
        container.check_file_header(file, path)
        contents.being_written = container.is_being_written(file)
        size = os.fstat(file.fileno()).st_size
        limit, unfolded = _limit(size), 0
        number, offset = 1, file.tell()
        try:
            with Progress(f"reading {path.name}", size) as progress:
                for chunk in container.chunks(file):
                    unfolded += len(chunk) + _add_chunk(contents.tables, chunk, wanted)
                    if unfolded > limit:
                        raise TraceError(
                            f"{path} unfolds to more than {format_size(limit)}: if you trust it, "
                            "set BFM_READ_LIMIT to a larger size"
                        )
                    progress.advance(file.tell() - offset)
                    number, offset = number + 1, file.tell()
        except container.Cut:
            if not contents.being_written:
                contents.fault = f"is cut short in chunk {number} (at byte {offset})"
        except Malformed as error:
            contents.fault = f"is damaged in chunk {number} (at byte {offset}): {error}"
    if not contents.tables["info"].rows:
        raise TraceError(f"{path} {contents.fault or 'is cut short: it holds no chunk'}")
    return contents


def _limit(file_size: int) -> int:
    setting = os.environ.get("BFM_READ_LIMIT")
    return parse_size(setting) if setting else min(base + n * file_size for base, n in LIMITS)


def _add_chunk(tables: dict[str, Table], chunk: bytes, wanted: Collection[str]) -> int:
    """Adds all of the chunk or none of it. Returns what its rows will take once decoded."""
    try:
        parsed = _parse_chunk(chunk)
    except (struct.error, IndexError):
        raise Malformed("a table runs past its end") from None
    unfolded = 0
    for name, (rows, pieces) in parsed.items():
        if rows and name in wanted:
            table = tables[name]
            for column, encoding, data in pieces:
                if column not in table.columns:
                    table.columns[column] = Column()
                table.columns[column].append(table.rows, rows, encoding, data)
            table.chunk_starts.append(table.rows)
            table.rows += rows
            unfolded += rows * _ROW_BYTES[name]
        unfolded += 64 * (1 + len(pieces))
    return unfolded


def _parse_chunk(chunk: bytes) -> dict[str, tuple[int, list[_Piece]]]:
    parsed: dict[str, tuple[int, list[_Piece]]] = {}
    view = memoryview(chunk)
    position = 0
    while position < len(chunk):
        name, position = _read_name(chunk, position)
        rows, column_count = _TABLE_HEADER.unpack_from(chunk, position)
        position += _TABLE_HEADER.size
        if name in parsed or len(parsed) == MAX_TABLES_IN_CHUNK or rows > MAX_ROWS_IN_CHUNK:
            raise Malformed("it has a repeated table, too many tables or too many rows")
        pieces: list[_Piece] = []
        for _ in range(column_count):
            column, position = _read_name(chunk, position)
            encoding, size = _COLUMN_HEADER.unpack_from(chunk, position)
            position += _COLUMN_HEADER.size + size
            if position > len(chunk):
                raise Malformed("a column runs past its end")
            if rows and column in SCHEMA.get(name, ()):
                check_piece(rows, encoding, view[position - size : position])
                pieces.append((column, encoding, view[position - size : position]))
        if len({piece[0] for piece in pieces}) < len(pieces):
            raise Malformed("it has a repeated column")
        parsed[name] = rows, pieces
    return parsed


def _read_name(chunk: bytes, position: int) -> tuple[str, int]:
    end = position + 1 + chunk[position]
    return chunk[position + 1 : end].decode("latin-1"), end
