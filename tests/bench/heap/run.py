"""Runs allocation patterns on BFM's heap and on its peers, in alternation."""
import sys
from functools import partial

from tests.bench import measure, tables
from tests.bench.allocators import allocators
from tests.bench.heap.report import print_report
from tests.bench.heap.rows import MB, PATTERNS, all_rows
from tests.bench.publish import Publisher
from tests.support import LIBBFM

LEAST_SECONDS = 0.3


def contenders(options):
    """{name: the environment that selects it}."""
    found = measure.select(allocators(), options.against, keep=["glibc"])
    found["bfm"] = {"LD_PRELOAD": LIBBFM}
    if options.earlier:
        found[tables.earlier("bfm")] = {"LD_PRELOAD": options.earlier / "lib/libbfm.so"}
    return found


def run_once(row, env):
    sample = measure.measure(row.command, env)
    if row.command[0] == PATTERNS:
        lines = sample.stdout.decode().splitlines()
        sample.extra = {name: float(value) for name, value in map(str.split, lines)}
    return sample


def run_row(row, chosen, options):
    least_seconds = 0 if row.once else LEAST_SECONDS * options.scale
    runs = {
        name: partial(measure.mean_of_runs, partial(run_once, row, env), least_seconds)
        for name, env in chosen.items()
        if name in row.contenders or not row.contenders
    }
    samples = measure.alternate(runs, min(options.repeats, 1) if row.once else options.repeats)
    outputs = {run.stdout for runs in samples.values() for run in runs}
    if row.command[0] != PATTERNS and len(outputs) > 1:
        sys.exit(f"the output of {row.command[0]} depends on the allocator")
    return samples


def parse_arguments():
    parser = measure.arguments(__doc__, repeats=3)
    parser.add_argument("--scale", type=float, default=1, help="multiplies the patterns' sizes")
    parser.add_argument("--finkler-mb", type=int, default=64, help="held by each of the 28")
    measure.add_comparison_options(parser)
    return parser.parse_args()


def main():
    options = parse_arguments()
    measure.stop_cleanly_on_sigterm()
    rows = all_rows(options.scale, options.finkler_mb * MB)
    selected = measure.select(rows, options.only)
    if options.list:
        print("\n".join(selected))
        return
    publisher = Publisher("bench-heap", options.publish)
    chosen = contenders(options)
    results = measure.Results(options.keep)
    for name, row in selected.items():
        if sys.stderr.isatty():
            print(f"\r\033[K{name}", end="\r", file=sys.stderr)
        results.add(name, run_row(row, chosen, options))
    print_report(results, rows, publisher)


if __name__ == "__main__":
    main()
