"""What tracing costs: time, memory and disk, beside the other profilers."""
import os
import sys
from functools import partial

from tests.bench import measure, tables
from tests.bench.tables import format_bytes, format_ratio
from tests.bench.trace.profilers import WRITE_NO_TRACE, heaptrack_can_interpret, profile_and_discard

# The limits on the geometric mean and on the worst program, as ratios to untraced glibc.
TIME_LIMITS = {"page": (1.00, 1.10), "exact": (1.30, 1.80)}
TRACE_SIZE_LIMIT = 0.1


def one_core():
    return [max(os.sched_getaffinity(0))]


def compare(programs, profilers, repeats, cpus=None):
    """{program: {profiler: [Sample]}}, having checked that each printed what it does on glibc."""
    results = {}
    for name, program in programs.items():
        runs = {p: partial(profile_and_discard, program, p, cpus) for p in profilers}
        results[name] = measure.alternate(runs, repeats)
        times = (f"{p} {measure.median(samples):.2f} s" for p, samples in results[name].items())
        print(f"{name}: {', '.join(times)}", file=sys.stderr)
        expected = results[name]["glibc"][0].stdout
        for profiler, samples in results[name].items():
            # heaptrack adds lines of its own.
            same = bytes.__contains__ if profiler == "heaptrack" else bytes.__eq__
            if not all(same(sample.stdout, expected) for sample in samples):
                raise RuntimeError(f"{name} printed something else under {profiler}")
    return results


def report_cost(programs, profilers, repeats):
    results = compare(programs, profilers, repeats)
    tables.print_ratios("Wall time, until the trace is complete", results, "glibc")
    title = "Peak RSS of the largest process"
    tables.print_ratios(title, results, "glibc", "rss_bytes", format_bytes)
    writers = [name for name in profilers if name not in WRITE_NO_TRACE]
    # heaptrack's raw data is larger than its trace would be, which would flatter the others.
    whole = {n: results[n] for n, p in programs.items() if heaptrack_can_interpret(p.command)}
    raw = {name: runs for name, runs in results.items() if name not in whole}
    _print_trace_sizes(whole, writers)
    _print_trace_sizes(raw, [name for name in writers if name != "heaptrack"])
    return [*_time_targets(results), *_size_targets(whole)]


def report_pinned(programs, profilers, repeats):
    results = compare(programs, profilers, repeats, one_core())
    tables.print_ratios("Wall time, with program and profiler on one core", results, "glibc")
    return []


def _print_trace_sizes(results, writers):
    if results and writers:
        traces = {row: {name: runs[name] for name in writers} for row, runs in results.items()}
        baseline = "heaptrack" if "heaptrack" in writers else writers[0]
        tables.print_ratios("Trace size", traces, baseline, "trace_bytes", format_bytes)


def _time_targets(results):
    for mode, (mean_limit, worst_limit) in TIME_LIMITS.items():
        if ratios := tables.ratios(results, mode, "glibc"):
            mean, worst = measure.geometric_mean(ratios.values()), max(ratios, key=ratios.get)
            yield f"{mode} time / glibc, geometric mean", mean, mean_limit, format_ratio
            yield f"{mode} time / glibc, worst ({worst})", ratios[worst], worst_limit, format_ratio


def _size_targets(results):
    if ratios := tables.ratios(results, "page", "heaptrack", "trace_bytes"):
        mean = measure.geometric_mean(ratios.values())
        yield "page trace / heaptrack's, geometric mean", mean, TRACE_SIZE_LIMIT, format_ratio
