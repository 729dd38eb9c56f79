"""The file header, and the chunks that follow it."""

import os
import stat
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import zstandard

from bfm.errors import TraceError
from bfm.reader.columns import Malformed

MAGIC = b"\x89BFM\r\n\x1a\n"
VERSION = 1
CHUNK_CHECK = 0x464D4642
MAX_CHUNK_BYTES = 64 << 20

_FILE_HEADER = struct.Struct("<8sI")
_CHUNK_HEADER = struct.Struct("<III")


class Cut(Exception):
    """The file ends inside a chunk."""


def open_regular_file(path: Path) -> BinaryIO:
    """Opening a FIFO in the usual way would wait for a writer."""
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)
    except OSError as error:
        raise TraceError(f"cannot read {path}: {error.strerror}") from None
    if not stat.S_ISREG(os.fstat(descriptor).st_mode):
        os.close(descriptor)
        raise TraceError(f"{path} is not a regular file: save the trace to one first")
    return os.fdopen(descriptor, "rb")


def is_being_written(file: BinaryIO) -> bool:
    try:
        os.lockf(file.fileno(), os.F_TEST, 0)
    except (PermissionError, BlockingIOError):
        return True
    except OSError:
        pass  # a file system without locks
    return False


def check_file_header(file: BinaryIO, path: Path) -> None:
    header = file.read(_FILE_HEADER.size)
    if not header:
        raise TraceError(f"{path} is empty: nothing was recorded in it")
    if not MAGIC.startswith(header[: len(MAGIC)]):
        raise TraceError(f"{path} is not a BFM trace: record one with `bfm run -- COMMAND`")
    if len(header) < _FILE_HEADER.size:
        raise TraceError(f"{path} is cut short inside its header")
    _, version = _FILE_HEADER.unpack(header)
    if version > VERSION:
        raise TraceError(
            f"{path} has format version {version}, newer than the {VERSION} that this bfm reads: "
            "upgrade bfm"
        )
    if version < 1:
        raise TraceError(f"{path} is damaged: there is no format version {version}")


def chunks(file: BinaryIO) -> Iterator[bytes]:
    """The content of each chunk. Raises Cut or Malformed at the first that cannot be read."""
    decompressor = zstandard.ZstdDecompressor()
    while header := file.read(_CHUNK_HEADER.size):
        if len(header) < _CHUNK_HEADER.size:
            raise Cut
        stored_size, raw_size, check = _CHUNK_HEADER.unpack(header)
        if check != stored_size ^ raw_size ^ CHUNK_CHECK:
            raise Malformed("its header is corrupt")
        if raw_size > MAX_CHUNK_BYTES or stored_size > 2 * MAX_CHUNK_BYTES:
            raise Malformed("it is larger than the format allows")
        stored = file.read(stored_size)
        if len(stored) < stored_size:
            raise Cut
        yield _decompress(decompressor, stored, raw_size)


def _decompress(decompressor: zstandard.ZstdDecompressor, stored: bytes, raw_size: int) -> bytes:
    try:
        # The library would allocate whatever size the zstd frame claims.
        if zstandard.frame_content_size(stored) not in (-1, raw_size):
            raise Malformed("its sizes disagree")
        content: bytes = decompressor.decompress(stored, max_output_size=raw_size + 1)
    except zstandard.ZstdError:
        raise Malformed("its checksum or compression is wrong") from None
    if len(content) != raw_size:
        raise Malformed("its sizes disagree")
    return content
