"""The real programs under every allocator and profiler, in one alternation: time, memory, disk."""
import sys
from functools import partial

from tests.bench import allocators, measure, tables
from tests.bench.allocators import HUGE_PAGES, LIBRARIES
from tests.bench.programs import PROGRAMS
from tests.bench.tables import format_bytes, format_ratio
from tests.bench.trace.profilers import (
    HEAP,
    PEER_PROFILERS,
    TRACERS,
    heaptrack_can_interpret,
    one_core,
    profile_and_discard,
)

# The limits on the geometric mean and on the worst program, as ratios to untraced glibc. On one
# core the program also waits while the accountant works.
TIME_LIMITS = {"page": (1.00, 1.10), "exact": (1.30, 1.80)}
ONE_CORE_TIME_LIMITS = {"page": (1.05, 1.20), "exact": (1.50, 2.00)}
SUMMED_RSS_LIMITS = {"page": (1.15, 1.50)}
TRACE_SIZE_LIMIT = 0.1

ONE_CORE = " on one core"
ON_ONE_CORE = ("glibc", "page", "exact")
QUICK_UNDER_MASSIF = ("sqlite", "ghostscript")
ALLOCATOR_COLUMNS = ("glibc", HUGE_PAGES, *LIBRARIES, HEAP)
PROFILER_COLUMNS = ("glibc", *TRACERS, *PEER_PROFILERS)


def run(results, programs, profilers, options):
    for name, program in programs.items():
        with_massif = options.massif or name in QUICK_UNDER_MASSIF
        chosen = {p: way for p, way in profilers.items() if p != "massif" or with_massif}
        results.add(name, _compare(name, program, chosen, options.repeats))


def run_on_one_core(results, programs, profilers, options):
    chosen = {p: way for p, way in profilers.items() if p in ON_ONE_CORE or options.against}
    for name, program in programs.items():
        results.add(name + ONE_CORE, _compare(name, program, chosen, options.repeats, one_core()))


def _compare(name, program, profilers, repeats, cpus=None):
    """{profiler: [Sample]}, having checked that the program printed what it does on glibc."""
    runs = {p: partial(profile_and_discard, program, way, cpus) for p, way in profilers.items()}
    results = measure.alternate(runs, repeats)
    for profiler, samples in results.items():
        # heaptrack adds lines of its own.
        same = bytes.__contains__ if profiler == "heaptrack" else bytes.__eq__
        if not all(same(sample.stdout, results["glibc"][0].stdout) for sample in samples):
            raise RuntimeError(f"{name} printed something else under {profiler}")
    times = (f"{p} {measure.median(samples):.2f} s" for p, samples in results.items() if samples)
    print(f"{name}: {'; '.join(times)}", file=sys.stderr)
    return results


def report_allocators(results):
    results = tables.only(results, ALLOCATOR_COLUMNS)
    if not (to_glibc := tables.ratios(results, HEAP, "glibc", "rss_bytes")):
        return
    tables.print_ratios("Time", results, "glibc")
    tables.print_ratios("Peak RSS", results, "glibc", "rss_bytes", format_bytes)
    rss = measure.geometric_mean(to_glibc.values())
    tables.print_targets(
        [
            allocators.against_best_peer(f"{len(results)} programs", results, HEAP, 1.0),
            ("peak RSS over the programs, to glibc's", rss, 1.0, format_ratio),
            allocators.worst_rss(results, HEAP),
        ]
    )


def report_profilers(results):
    """Prints the tables, and returns the targets."""
    results = tables.only(results, PROFILER_COLUMNS)
    tables.print_ratios("Wall time, until the trace is complete", results, "glibc")
    tables.print_ratios("CPU time of all processes", results, "glibc", "cpu_seconds")
    title = "Peak RSS of the largest process"
    tables.print_ratios(title, results, "glibc", "rss_bytes", format_bytes)
    title = "The same, plus the peak RSS of every accountant"
    ours = tables.only(results, ["glibc", *TRACERS])
    tables.print_ratios(title, ours, "glibc", "summed_rss_bytes", format_bytes)
    sizes = _print_trace_sizes(tables.only(results, [*TRACERS, *PEER_PROFILERS]))
    return [
        *_targets("time", results, TIME_LIMITS),
        *_targets("RSS with the accountants", results, SUMMED_RSS_LIMITS, "summed_rss_bytes"),
        *sizes,
    ]


def report_one_core(results):
    tables.print_ratios("Wall time, with program and profiler on one core", results, "glibc")
    return list(_targets("time on one core", results, ONE_CORE_TIME_LIMITS))


def report_headline(results):
    """The README's table."""
    names = [*ALLOCATOR_COLUMNS[1:], "page", "exact", *PEER_PROFILERS]
    labels = {HEAP: "BFM's heap alone", "page": "BFM, `page` mode", "exact": "BFM, `exact` mode"}
    labels |= {HUGE_PAGES: "glibc with huge pages", "jemalloc-prof": "jemalloc's profiler"}
    labels["massif"] = f"Massif, on {len(tables.ratios(results, 'massif', 'glibc'))} of them"
    rows = []
    for name in names:
        if times := tables.ratios(results, name, "glibc").values():
            span = f"{format_ratio(min(times))} to {format_ratio(max(times))}"
            time, rss, summed = (
                tables.mean_cell(results, name, "glibc", figure)
                for figure in ("seconds", "rss_bytes", "summed_rss_bytes")
            )
            rows.append(
                [labels.get(name, name), time, span, rss, summed if name in TRACERS else ""]
            )
    if rows:
        title = f"Against glibc's heap untraced, as geometric means over {len(results)} programs:"
        header = ["", "time", "best to worst", "peak RSS", "with the accountant"]
        tables.print_table(title, header, rows)


def _print_trace_sizes(results):
    # heaptrack's raw data is larger than its trace would be, which would flatter the others.
    whole = {n: runs for n, runs in results.items() if heaptrack_can_interpret(PROGRAMS[n].command)}
    names = list(dict.fromkeys(name for runs in results.values() for name in runs))

    def size(row, name):
        if name not in results[row] or (name == "heaptrack" and row not in whole):
            return "-"
        return format_bytes(measure.median(results[row][name], "trace_bytes"))

    rows = [[row, *(size(row, name) for name in names)] for row in results]
    if whole and "heaptrack" in names:
        means = (tables.mean_cell(whole, name, "heaptrack", "trace_bytes") for name in names)
        rows.append(["to heaptrack's, geometric mean", *means])
    if names:
        tables.print_table("Trace size", ["", *names], rows)
    if not (ratios := tables.ratios(whole, "page", "heaptrack", "trace_bytes")):
        return []
    mean = measure.geometric_mean(ratios.values())
    return [("page trace / heaptrack's, geometric mean", mean, TRACE_SIZE_LIMIT, format_ratio)]


def _targets(what, results, limits, figure="seconds"):
    for mode, (mean_limit, worst_limit) in limits.items():
        if ratios := tables.ratios(results, mode, "glibc", figure):
            mean = measure.geometric_mean(ratios.values())
            yield f"{mode} {what} / glibc, geometric mean", mean, mean_limit, format_ratio
            yield allocators.worst(f"{mode} {what} / glibc, worst", ratios, worst_limit)
