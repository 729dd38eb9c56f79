"""Folded stacks, as flamegraph.pl reads them: `main;load;parse 4096`."""

import re
from collections import Counter

from bfm.export.source import Source, per_frame, qualified_name
from bfm.model.frames import Frame


def encode(source: Source) -> bytes:
    name = per_frame(_name)
    stacks: Counter[str] = Counter()
    for row in source.rows():
        stacks[";".join(map(name, reversed(row.chain.frames)))] += round(row.figures["bytes"])
    return "".join(f"{stack} {size}\n" for stack, size in stacks.items()).encode()


def _name(frame: Frame) -> str:
    """The format has no escapes: a semicolon would part the name, and a last number be a count."""
    name = qualified_name(frame)
    return re.sub(r" (?=[\d.]+ *$)", "_", name.replace(";", ":"))
