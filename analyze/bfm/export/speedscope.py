"""speedscope's own JSON: one sampled profile, weighted by bytes."""

import json

from bfm import __version__
from bfm.export.source import Numbering, Source, full_name, per_frame
from bfm.terminal import printable


def encode(source: Source) -> bytes:
    # Without lines, or speedscope would draw a function once for each line that calls.
    functions: Numbering[tuple[str, str | None]] = Numbering()
    number = per_frame(lambda frame: functions((full_name(frame), frame.file or frame.module)))
    samples, weights = [], []
    for row in source.rows():
        samples.append([number(frame) for frame in reversed(row.chain.frames)])
        weights.append(round(row.figures["bytes"]))
    frames = [
        {"name": name, "file": printable(file)} if file else {"name": name}
        for name, file in functions.numbers
    ]
    profile = {
        "type": "sampled",
        "name": source.title,
        "unit": "bytes",
        "startValue": 0,
        "endValue": sum(weights),
        "samples": samples,
        "weights": weights,
    }
    document = {
        "$schema": "https://www.speedscope.app/file-format-schema.json",
        "exporter": f"bfm@{__version__}",
        "name": source.title,
        "shared": {"frames": frames},
        "profiles": [profile],
    }
    return json.dumps(document, separators=(",", ":")).encode() + b"\n"
