"""Other tools' formats. An exporter is a module with `encode(Source) -> bytes`, listed here."""

from collections.abc import Callable
from dataclasses import dataclass

from bfm.export import csv, folded, massif, perfetto, pprof, speedscope
from bfm.export.source import Source


@dataclass(frozen=True)
class Format:
    encode: Callable[[Source], bytes]
    is_binary: bool = False


FORMATS = {
    "folded": Format(folded.encode),
    "pprof": Format(pprof.encode, is_binary=True),
    "massif": Format(massif.encode),
    "speedscope": Format(speedscope.encode),
    "perfetto": Format(perfetto.encode),
    "csv": Format(csv.encode),
}
