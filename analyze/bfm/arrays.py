"""Array types, and the few operations on sorted columns that numpy lacks."""

import hashlib
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Keys = NDArray[np.uint64]  # hashes of names: equal across processes, builds and machines

_Columns = TypeVar("_Columns")


def joined(parts: Sequence[_Columns]) -> _Columns:
    """Dataclasses whose fields are all columns, end to end."""
    columns = zip(*(vars(part).values() for part in parts))
    return type(parts[0])(*map(np.concatenate, columns))


def run_starts(column: Ints) -> Ints:
    """Where each run of equal values begins."""
    is_start = np.ones(len(column), dtype=bool)
    is_start[1:] = column[1:] != column[:-1]
    return np.flatnonzero(is_start)


def run_ends(column: Ints) -> Ints:
    """Where each run of equal values has its last element."""
    return np.append(run_starts(column)[1:], len(column))[: len(column)] - 1


def last_of_each(ids: Ints) -> Ints:
    """The position of each id's last occurrence, in order of id."""
    order = np.argsort(ids, kind="stable")
    return order[run_ends(ids[order])]


def distinct(ids: Ints, count: int) -> tuple[Ints, Ints]:
    """Like np.unique with its inverse, without the sort, for ids below `count`."""
    occurs = np.zeros(count, dtype=bool)
    occurs[ids] = True
    return np.flatnonzero(occurs), (np.cumsum(occurs) - 1)[ids]


def sum_by(group: Ints, values: Floats, groups: int) -> Floats:
    return np.bincount(group, values, groups).astype(np.float64, copy=False)


def looked_up(wanted: Ints | Keys, ids: Ints | Keys, values: Floats) -> Floats:
    """The value of each wanted id among the sorted `ids`, or 0."""
    if not len(ids):
        return np.zeros(len(wanted))
    position = np.minimum(np.searchsorted(ids, wanted), len(ids) - 1)
    return np.where(ids[position] == wanted, values[position], 0.0)


def text_keys(texts: Iterable[str]) -> Keys:
    return np.frombuffer(b"".join(map(_digest, texts)), dtype="<u8")


@lru_cache(maxsize=1 << 16)  # the ranks of a job have the same names
def _digest(text: str) -> bytes:
    return hashlib.blake2b(text.encode(errors="backslashreplace"), digest_size=8).digest()


def mix(first: Keys, second: Keys | Ints) -> Keys:
    """The key of each ordered pair."""
    key = first * np.uint64(0x9E3779B97F4A7C15) + second.astype(np.uint64)
    key ^= key >> np.uint64(31)
    key *= np.uint64(0xD6E8FEB86659FD93)
    key ^= key >> np.uint64(32)
    return key
