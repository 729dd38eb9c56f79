"""Suppression files in LeakSanitizer's syntax or Valgrind's, however they were saved."""

import codecs
import unicodedata
from pathlib import Path

from bfm.errors import UsageError
from bfm.questions.suppressions import Suppression
from bfm.questions.suppressions.lsan import Pattern
from bfm.questions.suppressions.valgrind import Lines, read_stack

MAX_FILE_BYTES = 16 << 20

# UTF-32 comes first, because its mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))  # marks of joined files; DOS's end mark


def read_suppressions(path: Path) -> list[Suppression]:
    with path.open("rb") as file:
        data = file.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise UsageError(f"{path} is too large to be a suppression file")
    suppressions: list[Suppression] = []
    lines = _lines(path, data)
    for place, line in lines:
        if line != "{":
            suppressions.append(_pattern(place, line))
        elif stack := read_stack(place, lines):
            suppressions.append(stack)
    return suppressions


def _lines(path: Path, data: bytes) -> Lines:
    """Without the empty ones and the comments."""
    for number, line in enumerate(_decode(data).translate(_INVISIBLE).splitlines(), start=1):
        line = unicodedata.normalize("NFC", line.strip())
        if not line or line.startswith("#"):
            continue
        if "\ufffd" in line.partition(":")[2]:
            raise UsageError(f"{path}:{number}: the pattern is not UTF-8: save the file as UTF-8")
        yield f"{path}:{number}", line


def _pattern(place: str, line: str) -> Pattern:
    kind, _, pattern = line.partition(":")
    if kind.strip().lower() != "leak" or not pattern.strip():
        raise UsageError(f"{place}: expected leak:PATTERN or {{, found '{line[:60]}'")
    return Pattern(pattern.strip())


def _decode(data: bytes) -> str:
    """A legacy code page does no harm in comments, so its bytes are only replaced here."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", errors="replace")
    return data.decode(errors="replace")
