"""The paper's experiment: netbuild in page mode on one core, and the size of its trace."""
import struct
import tempfile
from functools import partial
from pathlib import Path

import zstandard

from tests.bench import measure, tables
from tests.bench.programs import Program
from tests.bench.tables import format_bytes, format_ratio
from tests.bench.trace.profilers import one_core, profile
from tests.support import BUILD, ask

PREFIX = "netbuild, "
PAPER_OVERHEAD = 1.11
TIMELINES_LIMIT = 5000
WITHOUT_SYMBOLS_LIMIT = 16000
WRITER_LEVEL = 7
SYMBOL_TABLES = ("strings", "symbols")


def netbuild(rectangles):
    return Program([BUILD / "samples/netbuild", "--rectangles", rectangles])


def run(results, rectangles, profilers, repeats):
    contenders = {
        name: partial(_run_once, netbuild(rectangles), profilers[name], name == "page")
        for name in ("glibc", "page")
        if name in profilers
    }
    results.add(f"{PREFIX}{rectangles:,} rectangles", measure.alternate(contenders, repeats))


def _run_once(program, profiler, traced):
    with tempfile.TemporaryDirectory() as output:
        sample = profile(program, profiler, output, one_core())
        if traced:
            sample.extra.update(_sizes(output))
    return sample


def _sizes(output):
    (path,) = Path(output).glob("*.bfm")
    parts = list(_tables(path.read_bytes()))
    return {
        "events": 2 * ask("summary", output)["allocations"],
        "timelines": _compressed_size(data for name, data in parts if name == "series"),
        "no_symbols": _compressed_size(data for name, data in parts if name not in SYMBOL_TABLES),
    }


def report(results):
    """Prints the tables, and returns the targets."""
    tables.print_ratios("Wall time, with program and profiler on one core", results, "glibc")
    targets = []
    for row, ratio in tables.ratios(results, "page", "glibc").items():
        events, size, no_symbols, timelines = (
            measure.median(results[row]["page"], figure)
            for figure in ("events", "trace_bytes", "no_symbols", "timelines")
        )
        tables.print_table(
            "The trace of those runs",
            ["allocations and frees", "file", "without symbols", "timelines"],
            [[f"{events / 1e6:.0f} million", *map(format_bytes, (size, no_symbols, timelines))]],
        )
        targets += [
            ("netbuild, page time / glibc, on one core", ratio, PAPER_OVERHEAD, format_ratio),
            ("netbuild's timelines", timelines, TIMELINES_LIMIT, format_bytes),
            ("netbuild's trace without symbols", no_symbols, WITHOUT_SYMBOLS_LIMIT, format_bytes),
        ]
    return targets


def _compressed_size(pieces):
    return len(zstandard.compress(b"".join(pieces), WRITER_LEVEL))


def _tables(trace):
    """The name and the undecoded bytes of each table; see docs/trace-format.md."""
    position = 12
    while position < len(trace):
        stored, raw, _ = struct.unpack_from("<III", trace, position)
        position += 12 + stored
        content = zstandard.decompress(trace[position - stored : position], raw)
        while content:
            end = 1 + content[0] + 5
            for _ in range(content[end - 1]):
                end += 1 + content[end] + 1
                end += 4 + struct.unpack_from("<I", content, end)[0]
            yield content[1 : 1 + content[0]].decode(), content[:end]
            content = content[end:]
