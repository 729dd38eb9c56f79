"""Python programs under BFM, tracemalloc and memray, against the stock interpreter."""
import importlib.util
import platform
import sys
from functools import partial
from pathlib import Path

from tests.bench import measure, tables
from tests.bench.programs import WORKLOADS, Program
from tests.bench.publish import Publisher
from tests.bench.tables import format_bytes, format_ratio
from tests.bench.trace.profilers import bfm_traced, profile_and_discard, untraced
from tests.support import BUILD

OWN_WORKLOADS = Path(__file__).resolve().parent / "workloads"
SCRIPTS = {
    "objects": WORKLOADS / "objects.py",
    "pandas": OWN_WORKLOADS / "frames.py",
    "web server": OWN_WORKLOADS / "web.py",
    "asyncio": OWN_WORKLOADS / "tasks.py",
    "syntax trees": OWN_WORKLOADS / "syntax.py",
    "numpy": OWN_WORKLOADS / "arrays.py",
}
ENVIRONMENT = {"PYTHONHASHSEED": "0", "OPENBLAS_NUM_THREADS": "1"}
STOCK = "stock"


def memray(*flags):
    def wrapped(command, output):
        run = ["-m", "memray", "run", "-q", *flags, "-o", f"{output}/memray.bin"]
        return [command[0], *run, *command[1:]], {}

    return wrapped


def contenders(against):
    found = {STOCK: untraced({})}
    found |= {mode: bfm_traced(BUILD, mode) for mode in ("page", "exact")}
    found["tracemalloc"] = untraced({"PYTHONTRACEMALLOC": "1"})
    if importlib.util.find_spec("memray"):
        found["memray"] = memray()
        found["memray, all"] = memray("--native", "--trace-python-allocators")
    return measure.select(found, against, keep=[STOCK])


def compare(name, ways, repeats):
    program = Program([sys.executable, SCRIPTS[name]], ENVIRONMENT)
    runs = {way: partial(profile_and_discard, program, how) for way, how in ways.items()}
    results = measure.alternate(runs, repeats)
    if len({sample.stdout for samples in results.values() for sample in samples}) > 1:
        raise RuntimeError(f"{name} did not print the same under every profiler")
    print(f"{name}: done", file=sys.stderr)
    return results


def targets(results):
    for what, mode, figure, summary, limit in (
        ("time, geometric mean", "page", "seconds", measure.geometric_mean, 1.00),
        ("time, worst", "page", "seconds", max, 1.10),
        ("RSS, geometric mean", "page", "rss_bytes", measure.geometric_mean, 1.10),
        ("RSS, worst", "page", "rss_bytes", max, 1.10),
        ("time, geometric mean", "exact", "seconds", measure.geometric_mean, 1.50),
        ("time, worst", "exact", "seconds", max, 1.50),
    ):
        if ratios := tables.ratios(results, mode, STOCK, figure):
            yield f"{mode} {what}", summary(ratios.values()), limit, format_ratio


def report(results):
    print(f"CPython {platform.python_version()}.")
    tables.print_ratios("Wall time, until the trace is complete", results, STOCK)
    tables.print_ratios("Peak RSS of the program", results, STOCK, "rss_bytes", format_bytes)
    ours = tables.only(results, [STOCK, "page", "exact"])
    title = "The same, plus the accountant's"
    tables.print_ratios(title, ours, STOCK, "summed_rss_bytes", format_bytes)
    names = [n for n in next(iter(results.values())) if n not in (STOCK, "tracemalloc")]
    sizes = [
        [row, *(format_bytes(measure.median(runs[name], "trace_bytes")) for name in names)]
        for row, runs in results.items()
    ]
    tables.print_table("Trace size", ["", *names], sizes)
    tables.print_targets(targets(results))


def main():
    parser = measure.arguments(__doc__, repeats=3)
    parser.add_argument("--publish", action="store_true", help="write the tables into the docs")
    options = parser.parse_args()
    names = measure.select(SCRIPTS, options.only)
    if options.list:
        return print(*names, sep="\n")
    if not names:
        parser.error(f"--only matches none of {', '.join(SCRIPTS)}")
    measure.stop_cleanly_on_sigterm()
    measure.adopt_orphans()
    ways = contenders(options.against)
    results = {name: compare(name, ways, options.repeats) for name in names}
    with Publisher("bench-python", options.publish).section("python", with_origin=True):
        report(results)


if __name__ == "__main__":
    main()
