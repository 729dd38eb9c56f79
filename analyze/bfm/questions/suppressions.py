"""Suppression files in LeakSanitizer's syntax: one `leak:PATTERN` a line."""

import codecs
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from bfm.errors import UsageError

MAX_FILE_BYTES = 16 << 20

# UTF-32 comes first, because its mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))  # marks of joined files; DOS's end mark


@dataclass(frozen=True)
class Suppression:
    """Matches anywhere in a function, file or module name. `*` is any text; ^ and $ anchor."""

    pattern: str

    def matches(self, name: str) -> bool:
        # No regular expression: one with many stars can take exponential time.
        from_start, to_end = self.pattern.startswith("^"), self.pattern.endswith("$")
        body = self.pattern.removeprefix("^").removesuffix("$")
        first, *rest = f"{'' if from_start else '*'}{body}{'' if to_end else '*'}".split("*")
        if not rest:
            return name == first
        if not name.startswith(first):
            return False
        position = len(first)
        for piece in rest[:-1]:
            position = name.find(piece, position)
            if position < 0:
                return False
            position += len(piece)
        return name[position:].endswith(rest[-1])


def read_suppressions(path: Path) -> list[Suppression]:
    with path.open("rb") as file:
        data = file.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise UsageError(f"{path} is too large to be a suppression file")
    suppressions = []
    for number, line in enumerate(_decode(data).translate(_INVISIBLE).splitlines(), start=1):
        line = line.strip()
        if not line or line.startswith("#"):
            continue
        kind, _, pattern = line.partition(":")
        if kind.strip().lower() != "leak" or not pattern.strip():
            raise UsageError(f"{path}:{number}: expected leak:PATTERN, found '{line[:60]}'")
        if "\ufffd" in pattern:
            raise UsageError(f"{path}:{number}: the pattern is not UTF-8: save the file as UTF-8")
        suppressions.append(Suppression(unicodedata.normalize("NFC", pattern.strip())))
    return suppressions


def _decode(data: bytes) -> str:
    """A legacy code page does no harm in comments, so its bytes are only replaced here."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", errors="replace")
    return data.decode(errors="replace")
