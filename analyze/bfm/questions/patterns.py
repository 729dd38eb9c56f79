"""Which frames a --focus or --ignore pattern means."""

import fnmatch
import posixpath
import re
import warnings

import numpy as np

from bfm.arrays import Flags
from bfm.model import python, tags
from bfm.model.frames import Frame, Kind
from bfm.model.names import short_name
from bfm.model.symbols import Symbols

_LINE = re.compile(r"(?P<file>[^:]+):(?P<line>[0-9]{1,9})")
_FUNCTION_AND_LINE = re.compile(r"(?P<function>.+) \((?P<file>[^:()]+)(?::(?P<line>[0-9]{1,9}))?\)")
_OFFSET = re.compile(r".+\+0x(?P<offset>[0-9a-f]{1,16})")


def frames_matching(symbols: Symbols, pattern: str) -> Flags:
    """The frames of the first of these that exists: a file, module or place of exactly that
    name; the functions in whose full or short names the pattern is found, and the Python package
    of that name; the files and modules whose names it matches.

    Were all three tried at once, `--ignore leak` would drop every chain of leak_test.c.
    """
    noun, _, name = pattern.partition(":")
    if noun in tags.KINDS and not name.startswith(":"):
        return _tags_matching(symbols, tags.KINDS[noun], name)
    expression = _compiled(pattern)

    def is_that_file(path: str) -> bool:
        return "." in pattern and pattern in (path, posixpath.basename(path))

    def matches_file(path: str) -> bool:
        name = posixpath.basename(path)
        if "/" in pattern or "\\." in pattern:
            return bool(expression.search(path))
        return bool(expression.fullmatch(name) or expression.fullmatch(name.partition(".")[0]))

    def matches_function(function: str) -> bool:
        names = (function, short_name(function), Frame(function).name)
        return any(pattern in name or expression.search(name) for name in names)

    frames = symbols.where(symbols.file, is_that_file) | symbols.where_module(is_that_file)
    frames |= frames_shown_as(symbols, pattern.removeprefix("^").removesuffix("$"))
    if not frames.any():
        frames = symbols.where(symbols.function, matches_function)
        frames |= symbols.where(symbols.file, lambda path: python.package_of(path) == pattern)
    if not frames.any():
        frames = symbols.where(symbols.file, matches_file) | symbols.where_module(matches_file)
    return frames


def _tags_matching(symbols: Symbols, kind: Kind, pattern: str) -> Flags:
    expression = _compiled(pattern)
    return symbols.where(
        symbols.tag * (symbols.kind == kind),
        lambda tag: tag == pattern or expression.fullmatch(tag),
    )


def frames_shown_as(symbols: Symbols, text: str) -> Flags:
    """Those at a place as tables show it: `db.c:88`, `load (db.c:88)` or `app+0x11a9`."""
    if place := _OFFSET.fullmatch(text):
        offset = int(place["offset"], 16)
        frames = symbols.where_module(lambda m: Frame(module=m, offset=offset).name == text)
        at_offset: Flags = frames & (symbols.address == np.uint64(offset))
        return at_offset
    place = _FUNCTION_AND_LINE.fullmatch(text) or _LINE.fullmatch(text)
    if not place:
        return np.zeros(len(symbols.location), dtype=bool)
    file, function = place["file"].replace("\\.", "."), place.groupdict().get("function")
    frames = symbols.where(symbols.file, lambda path: f"/{path}".endswith(f"/{file.lstrip('/')}"))
    if function:
        frames &= symbols.where(symbols.function, lambda name: Frame(name).name == function)
    if place["line"]:
        frames &= symbols.line == int(place["line"])
    return frames


def _compiled(pattern: str) -> re.Pattern[str]:
    """As a regular expression, or if it is none, such as `*_cache`, with the shell's wildcards."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return re.compile(pattern)
        except (re.error, OverflowError, RecursionError):
            return re.compile(r"\A" + fnmatch.translate(pattern + "*"))
