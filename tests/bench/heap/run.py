"""Runs allocation patterns and real programs on BFM and on its peers, in alternation."""
import ctypes.util
import json
import sys
from functools import partial
from pathlib import Path

from tests.bench import measure
from tests.bench.heap.report import print_report
from tests.bench.heap.rows import MB, PATTERNS, all_rows
from tests.support import LIBBFM

PEER_LIBRARIES = {"jemalloc": "jemalloc", "mimalloc": "mimalloc", "tcmalloc": "tcmalloc_minimal"}


def contenders():
    """{name: the environment that selects it}."""
    found = {"glibc": {}, "glibc+THP": {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}}
    for name, library in PEER_LIBRARIES.items():
        if soname := ctypes.util.find_library(library):
            found[name] = {"LD_PRELOAD": soname}
        else:
            print(f"{name} is not installed, and is left out", file=sys.stderr)
    return {**found, "bfm": {"LD_PRELOAD": LIBBFM}}


def run_once(row, env):
    sample = measure.measure(row.command, {**row.env, **env})
    if row.command[0] == PATTERNS:
        lines = sample.stdout.decode().splitlines()
        sample.extra = {name: float(value) for name, value in map(str.split, lines)}
    return sample


def run_row(row, chosen, repeats):
    runs = {
        name: partial(run_once, row, env)
        for name, env in chosen.items()
        if name in row.contenders or not row.contenders
    }
    samples = measure.alternate(runs, 1 if row.once else repeats)
    if row.command[0] != PATTERNS and len({runs[0].stdout for runs in samples.values()}) > 1:
        sys.exit(f"the output of {row.command[0]} depends on the allocator")
    return samples


def load(path):
    kept = json.loads(path.read_text()) if path and path.exists() else {}
    return {
        row: {name: [measure.Sample(**run) for run in runs] for name, runs in samples.items()}
        for row, samples in kept.items()
    }


def save(path, results):
    path.write_text(json.dumps(results, default=lambda s: {**vars(s), "stdout": "", "stderr": ""}))


def parse_arguments():
    parser = measure.arguments(__doc__, repeats=1)
    parser.add_argument("--scale", type=float, default=1, help="multiplies the patterns' sizes")
    parser.add_argument("--finkler-mb", type=int, default=64, help="held by each of the 28")
    parser.add_argument("--keep", type=Path, metavar="FILE", help="add to the runs in this file")
    return parser.parse_args()


def main():
    options = parse_arguments()
    measure.stop_cleanly_on_sigterm()
    rows = all_rows(options.scale, options.finkler_mb * MB)
    selected = measure.select(rows, options.only)
    if options.list:
        print("\n".join(selected))
        return
    chosen = measure.select(contenders(), options.against, keep=("glibc", "bfm"))
    results = load(options.keep)
    for name, row in selected.items():
        if sys.stderr.isatty():
            print(f"\r\033[K{name}", end="\r", file=sys.stderr)
        for contender, runs in run_row(row, chosen, options.repeats).items():
            results.setdefault(name, {}).setdefault(contender, []).extend(runs)
        if options.keep:
            save(options.keep, results)
    print_report(results, rows)
    if options.repeats == 1 and not options.keep:
        print("\nThese are single runs. BENCH_FLAGS='--repeats 3' gives medians and their spread.")


if __name__ == "__main__":
    main()
