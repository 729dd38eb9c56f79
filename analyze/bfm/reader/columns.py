"""Columns, kept as they were stored and decoded only when a question needs them."""

from array import array

import numpy as np
from numpy.typing import NDArray

from bfm.arrays import Flags, Floats, Ints

DELTA, SCALED, TEXT = 1, 2, 16

_LARGE_PIECE_ROWS = 2048
_PIECES_IN_BATCH = 512
_LARGEST_SCALED = 56 * 128 + 127
_ONE = np.uint64(1)


class Malformed(Exception):
    """A chunk breaks the format."""


class Column:
    """The pieces of one column, one from each chunk that has it."""

    def __init__(self) -> None:
        self._data = bytearray()
        self._pieces = array("q")  # of each: first row, rows, offset in data, size, encoding

    def append(self, first_row: int, rows: int, encoding: int, data: memoryview) -> None:
        self._pieces.extend((first_row, rows, len(self._data), len(data), encoding))
        self._data += data

    def integers(self, rows: int, needed: Ints | None = None) -> Ints:
        """Of the rows that are not needed, some may be left at zero."""
        values = np.zeros(rows, dtype=np.int64)
        data = np.frombuffer(self._data, dtype=np.uint8)
        pieces = np.array(self._pieces, dtype=np.int64).reshape(-1, 5)
        pieces = pieces[pieces[:, 4] != TEXT]
        if needed is not None and len(needed) < rows // 4:
            pieces = pieces[_hold_any(pieces, np.sort(needed))]
        is_large = pieces[:, 1] >= _LARGE_PIECE_ROWS
        for first, count, offset, size, encoding in pieces[is_large].tolist():
            _decode_piece(data[offset : offset + size], encoding, values[first : first + count])
        # A long run leaves a chunk a second: too many for a round of numpy calls each.
        small = pieces[~is_large]
        for encoding in np.unique(small[:, 4]).tolist():
            alike = small[small[:, 4] == encoding]
            for start in range(0, len(alike), _PIECES_IN_BATCH):
                _decode_batch(data, alike[start : start + _PIECES_IN_BATCH], encoding, values)
        return values

    def texts(self, rows: int) -> list[str]:
        values = [""] * rows
        for index in range(0, len(self._pieces), 5):
            first, count, offset, _, encoding = self._pieces[index : index + 5]
            if encoding != TEXT:
                continue
            start = offset + 4 * count
            lengths = np.frombuffer(self._data, "<u4", count, offset).tolist()
            for row, length in enumerate(lengths, first):
                values[row] = self._data[start : start + length].decode(errors="backslashreplace")
                start += length
        return values


class Table:
    """The tables of one name from all chunks. A missing column reads as zeros."""

    def __init__(self) -> None:
        self.rows = 0
        self.columns: dict[str, Column] = {}
        self.chunk_starts = array("q")  # the first row of each chunk

    def integers(self, name: str) -> Ints:
        column = self.columns.get(name)
        return column.integers(self.rows) if column else np.zeros(self.rows, dtype=np.int64)

    def amounts(self, name: str, rows: Ints | None = None) -> Floats:
        """As floats, which hold any real amount exactly and whose sums cannot overflow."""
        if name not in self.columns:
            return np.zeros(self.rows if rows is None else len(rows))
        values = self.columns[name].integers(self.rows, rows)
        return np.maximum(values if rows is None else values[rows], 0, dtype=np.float64)

    def seconds(self, name: str, rows: Ints | None = None) -> Floats:
        return self.amounts(name, rows) / 1e6

    def texts(self, name: str) -> list[str]:
        return self.columns.get(name, Column()).texts(self.rows)


def check_piece(rows: int, encoding: int, data: memoryview) -> None:
    """Raises Malformed unless the piece can be decoded."""
    if encoding == TEXT:
        lengths = 4 * rows
        if len(data) < lengths:
            raise Malformed("its texts are cut short")
        if lengths + int(np.frombuffer(data, "<u4", rows).sum(dtype=np.uint64)) != len(data):
            raise Malformed("its texts do not match their lengths")
    elif encoding > DELTA | SCALED:
        raise Malformed(f"a column has the unknown encoding {encoding}")
    elif len(data) % rows or not 1 <= len(data) // rows <= 8:
        raise Malformed("a column's size does not match its rows")


def _hold_any(pieces: Ints, rows: Ints) -> Flags:
    return np.searchsorted(rows, pieces[:, 0]) < np.searchsorted(rows, pieces[:, 0] + pieces[:, 1])


def _decode_piece(data: NDArray[np.uint8], encoding: int, values: Ints) -> None:
    *lower, highest = data.reshape(-1, len(values))
    narrow = highest.astype(np.uint32 if len(lower) < 4 else np.uint64)
    for plane in reversed(lower):
        narrow <<= 8
        narrow |= plane
    cells = values.view(np.uint64)
    cells[:] = narrow
    if encoding & DELTA:
        np.cumsum(_unzigzag(cells), out=cells)
    if encoding & SCALED:
        values[:] = _unscale(values)


def _decode_batch(data: NDArray[np.uint8], pieces: Ints, encoding: int, values: Ints) -> None:
    first, rows, offset, size = (np.repeat(pieces[:, i], pieces[:, 1]) for i in range(4))
    starts = np.repeat(np.cumsum(pieces[:, 1]) - pieces[:, 1], pieces[:, 1])
    row = np.arange(len(starts)) - starts
    width = size // rows
    cells = np.zeros(len(row), dtype=np.uint64)
    for plane in range(int(width.max())):
        has = width > plane
        cells[has] |= data[(offset + plane * rows + row)[has]].astype(np.uint64) << 8 * plane
    if encoding & DELTA:
        steps = _unzigzag(cells)
        cells = np.cumsum(steps)
        cells -= (cells - steps)[starts]
    decoded = cells.view(np.int64)
    values[first + row] = _unscale(decoded) if encoding & SCALED else decoded


def _unzigzag(cells: NDArray[np.uint64]) -> NDArray[np.uint64]:
    return (cells >> _ONE) ^ -(cells & _ONE)


def _unscale(codes: Ints) -> Ints:
    codes = np.minimum(codes, _LARGEST_SCALED)
    return np.where(codes < 256, codes, (128 + (codes & 127)) << np.maximum((codes >> 7) - 1, 0))
