"""Whether exact mode's figures are right: they are held against heaptrack's."""
import re
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.bench import tables
from tests.bench.trace.profilers import bfm_traced, heaptrack, heaptrack_can_interpret, profile
from tests.support import BUILD, ask, run

HEAPTRACK_TOLERANCE = 0.01


def percent(fraction):
    return f"{fraction:.2%}"


@contextmanager
def recorded(program, profiler):
    with tempfile.TemporaryDirectory() as output:
        profile(program, profiler, output)
        yield Path(output)


def report_exact(programs):
    rows, count_gaps, peak_gaps = [], [], []
    for name, program in programs.items():
        if not heaptrack_can_interpret(program.command):
            continue
        with recorded(program, bfm_traced(BUILD, "exact", "--no-python")) as output:
            # heaptrack sees one process, and of a tree that is the largest.
            summaries = [ask("summary", trace) for trace in output.glob("*.bfm")]
        ours = max(summaries, key=lambda summary: summary["peak_bytes"])
        count, peak = _heaptrack_figures(program)
        count_gaps.append(ours["allocations"] / count - 1)
        peak_gaps.append(ours["peak_bytes"] / peak - 1)
        counts = [f"{ours['allocations']:,}", f"{count:,}", f"{count_gaps[-1]:+.2%}"]
        peaks = [*map(tables.format_bytes, (ours["peak_bytes"], peak)), f"{peak_gaps[-1]:+.2%}"]
        rows.append([name, *counts, *peaks])
    header = ["", "allocations", "heaptrack's", "difference", "peak", "heaptrack's", "difference"]
    tables.print_table("exact mode against heaptrack", header, rows)
    return [
        (
            f"exact {what} against heaptrack, worst",
            max(map(abs, gaps)),
            HEAPTRACK_TOLERANCE,
            percent,
        )
        for what, gaps in (("count", count_gaps), ("peak", peak_gaps))
        if gaps
    ]


def _heaptrack_figures(program):
    with recorded(program, heaptrack) as output:
        (trace,) = output.iterdir()
        text = run("heaptrack_print", "-p0", "-a0", "-T0", "-f", trace, timeout=600).stdout
    count = re.search(r"^calls to allocation functions: (\d+)", text, re.M)[1]
    number, unit = re.search(r"^peak heap memory consumption: ([\d.]+)(\w)", text, re.M).groups()
    return int(count), float(number) * 1000 ** "BKMGT".index(unit)
