"""Whether the figures are right: exact mode against heaptrack, page mode against exact."""
import json
import re
import tempfile
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

from tests.bench import tables
from tests.bench.trace.profilers import profile
from tests.support import ask, run

HEAPTRACK_TOLERANCE = 0.01
LEADING_SHARE = 0.01
TOLERANCE = 0.10
STANDARD_ERRORS = 3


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
    ]


def _heaptrack_figures(program):
    with recorded(program, "heaptrack") as output:
        (trace,) = output.iterdir()
        text = run("heaptrack_print", "-p0", "-a0", "-T0", "-f", trace, timeout=600).stdout
    count = re.search(r"^calls to allocation functions: (\d+)", text, re.M)[1]
    number, unit = re.search(r"^peak heap memory consumption: ([\d.]+)(\w)", text, re.M).groups()
    return int(count), float(number) * 1000 ** "BKMGT".index(unit)


def report_page(programs):
    rows, outside = [], 0
    for name, program in programs.items():
        exact_total, exact, _ = _peak_by_chain(program, "exact")
        page_total, page, variance = _peak_by_chain(program, "page")
        leading = [chain for chain in exact | page if _leads(chain, exact, page, exact_total)]
        gaps = {chain: abs(page[chain] - exact[chain]) for chain in leading}
        far = [chain for chain in leading if gaps[chain] > TOLERANCE * exact[chain]]
        wrong = [chain for chain in far if gaps[chain] > STANDARD_ERRORS * variance[chain] ** 0.5]
        worst = max((gaps[chain] / (exact[chain] or page[chain]) for chain in leading), default=0)
        total_gap = f"{page_total / exact_total - 1:+.1%}"
        rows.append([name, total_gap, len(leading), f"{worst:.1%}", len(far), len(wrong)])
        outside += len(wrong)
    header = ["", "total", "chains above 1%", "worst", "beyond 10%", "and three standard errors"]
    tables.print_table("page mode against exact mode, at the peak", header, rows)
    return [("page chains beyond both 10% and three standard errors", outside, 0, str)]


def _leads(chain, exact, page, total):
    return max(exact[chain], page[chain]) > LEADING_SHARE * total


def _peak_by_chain(program, mode):
    with recorded(program, mode) as output:
        # No more than a thousand chains can each hold a tenth of the share that matters.
        answer = ask("peak", output, "--top", 1000)
    held, variance = Counter(), Counter()
    for chain in (chain for chain in answer["chains"] if not chain.get("remainder")):
        key = json.dumps(chain["frames"], sort_keys=True)
        held[key] += chain["bytes"]
        variance[key] += chain["bytes_error"] ** 2
    return answer["total_bytes"], held, variance
