"""Whether the figures are right: exact mode against heaptrack, page mode against exact."""
import json
import re
import tempfile
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tests.bench import tables
from tests.bench.programs import Program
from tests.bench.trace.profilers import heaptrack_can_interpret, profile
from tests.support import BUILD, LIBBFM_TRACE, ask, run

HEAPTRACK_TOLERANCE = 0.01
LEADING_SHARE = 0.01
TOLERANCE = 0.10
STANDARD_ERRORS = 3
METER = BUILD / "tests/bench/trace/meter.so"
ATTEMPTS = 4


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
        with recorded(program, "exact") as output:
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
    with recorded(program, "heaptrack") as output:
        (trace,) = output.iterdir()
        text = run("heaptrack_print", "-p0", "-a0", "-T0", "-f", trace, timeout=600).stdout
    count = re.search(r"^calls to allocation functions: (\d+)", text, re.M)[1]
    number, unit = re.search(r"^peak heap memory consumption: ([\d.]+)(\w)", text, re.M).groups()
    return int(count), float(number) * 1000 ** "BKMGT".index(unit)


@dataclass
class Peak:
    total: int
    held: Counter
    variance: Counter
    requests: list  # the meter's hash for each process


def report_page(programs):
    rows = [[name, *_compare(*_like_runs(program))] for name, program in programs.items()]
    header = ["", "same requests", "total", "chains above 1%", "worst", "beyond 10%"]
    header.append("and three standard errors")
    tables.print_table("page mode against exact mode, at the peak", header, rows)
    outside = sum(row[-1] for row in rows)
    return [("page chains beyond both 10% and three standard errors", outside, 0, str)]


def _like_runs(program):
    """What a program takes and frees can depend on its addresses, which sampling changes. So page
    mode is run until the meter, which knows nothing of the estimates, has seen the same."""
    exact = _peak(program, "exact")
    for _ in range(ATTEMPTS):
        page = _peak(program, "page")
        if page.requests == exact.requests:
            break
    return exact, page


def _compare(exact, page):
    leading = [
        chain
        for chain in exact.held | page.held
        if max(exact.held[chain], page.held[chain]) > LEADING_SHARE * exact.total
    ]
    gaps = {chain: abs(page.held[chain] - exact.held[chain]) for chain in leading}
    far = [chain for chain in leading if gaps[chain] > TOLERANCE * exact.held[chain]]
    wrong = [chain for chain in far if gaps[chain] > STANDARD_ERRORS * page.variance[chain] ** 0.5]
    shares = [gaps[chain] / (exact.held[chain] or page.held[chain]) for chain in leading]
    same = "yes" if page.requests == exact.requests else "no"
    total_gap = f"{page.total / exact.total - 1:+.1%}"
    return same, total_gap, len(leading), f"{max(shares, default=0):.1%}", len(far), len(wrong)


def _peak(program, mode):
    with tempfile.NamedTemporaryFile("r") as hashes:
        meter = ["env", f"LD_PRELOAD={METER}:{LIBBFM_TRACE}", f"METER_FILE={hashes.name}"]
        with recorded(Program([*meter, *program.command], program.env), mode) as output:
            # No more than a thousand chains can each hold a tenth of the share that matters.
            answer = ask("peak", output, "--top", 1000)
        peak = Peak(answer["total_bytes"], Counter(), Counter(), sorted(hashes))
    for chain in (chain for chain in answer["chains"] if not chain.get("remainder")):
        key = json.dumps(chain["frames"], sort_keys=True)
        peak.held[key] += chain["bytes"]
        peak.variance[key] += chain["bytes_error"] ** 2
    return peak
