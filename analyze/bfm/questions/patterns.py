"""Which frames a --focus or --ignore pattern means."""

import fnmatch
import posixpath
import re
import warnings

from bfm.arrays import Flags
from bfm.model.symbols import Symbols


def frames_matching(symbols: Symbols, pattern: str) -> Flags:
    """The frames of the first of these that exists: a file or module of exactly that name, the
    functions in whose names the pattern is found, the files and modules whose names it matches.

    Were all three tried at once, `--ignore leak` would drop every chain of leak_test.c.
    """
    expression = _compiled(pattern)

    def is_that_file(path: str) -> bool:
        return "." in pattern and pattern in (path, posixpath.basename(path))

    def matches_file(path: str) -> bool:
        name = posixpath.basename(path)
        if "/" in pattern or "\\." in pattern:
            return bool(expression.search(path))
        return bool(expression.fullmatch(name) or expression.fullmatch(name.partition(".")[0]))

    frames = symbols.where(symbols.file, is_that_file) | symbols.where_module(is_that_file)
    if not frames.any():
        frames = symbols.where(symbols.function, lambda f: pattern in f or expression.search(f))
    if not frames.any():
        frames = symbols.where(symbols.file, matches_file) | symbols.where_module(matches_file)
    return frames


def _compiled(pattern: str) -> re.Pattern[str]:
    """As a regular expression, or if it is none, such as `*_cache`, with the shell's wildcards."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return re.compile(pattern)
        except (re.error, OverflowError, RecursionError):
            return re.compile(r"\A" + fnmatch.translate(pattern + "*"))
