"""The paper's experiment: netbuild in page mode on one core, and the size of its trace."""
import struct
import tempfile
from pathlib import Path

import zstandard

from tests.bench import tables
from tests.bench.programs import Program
from tests.bench.tables import format_bytes, format_ratio
from tests.bench.trace import cost
from tests.bench.trace.profilers import profile
from tests.support import BUILD, ask

PAPER_OVERHEAD = 1.11
TIMELINES_LIMIT = 5000
WITHOUT_SYMBOLS_LIMIT = 16000
WRITER_LEVEL = 7
SYMBOL_TABLES = ("strings", "symbols")


def netbuild(rectangles):
    return Program([BUILD / "samples/netbuild", "--rectangles", rectangles])


def report_overhead(rectangles, profilers, repeats):
    programs = {f"netbuild, {rectangles:,} rectangles": netbuild(rectangles)}
    results = cost.compare(programs, profilers, repeats, cost.one_core())
    tables.print_ratios("Wall time, with program and profiler on one core", results, "glibc")
    return [
        ("netbuild, page time / glibc, on one core", ratio, PAPER_OVERHEAD, format_ratio)
        for ratio in tables.ratios(results, "page", "glibc").values()
    ]


def report_trace_size(rectangles):
    with tempfile.TemporaryDirectory() as output:
        profile(netbuild(rectangles), "page", output)
        events = 2 * ask("summary", output)["allocations"]
        (path,) = Path(output).glob("*.bfm")
        trace = path.read_bytes()
    parts = list(_tables(trace))
    timelines = _compressed_size(data for name, data in parts if name == "series")
    no_symbols = _compressed_size(data for name, data in parts if name not in SYMBOL_TABLES)
    tables.print_table(
        "netbuild's trace in page mode",
        ["allocations and frees", "file", "without symbols", "timelines"],
        [[f"{events / 1e6:.0f} million", *map(format_bytes, (len(trace), no_symbols, timelines))]],
    )
    return [
        ("netbuild's timelines", timelines, TIMELINES_LIMIT, format_bytes),
        ("netbuild's trace without symbols", no_symbols, WITHOUT_SYMBOLS_LIMIT, format_bytes),
    ]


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
