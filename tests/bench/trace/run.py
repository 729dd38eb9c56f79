"""What tracing costs and how right it is, beside heaptrack and jemalloc's profiler."""
from tests.bench import measure, tables
from tests.bench.programs import PROGRAMS
from tests.bench.trace import accuracy, cost, netbuild
from tests.bench.trace.profilers import PROFILERS, refuse_heaptrack_gui

PARTS = ("cost", "pinned", "netbuild", "netbuild-size", "exact", "page")


def parse_options():
    parser = measure.arguments(__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--massif", action="store_true", help="add Massif, which takes long")
    parser.add_argument("--rectangles", type=int, default=5_000_000, help="netbuild's size")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    if not measure.select(PROGRAMS, options.only):
        parser.error(f"--only matches none of {', '.join(PROGRAMS)}")
    return options


def main():
    options = parse_options()
    programs = measure.select(PROGRAMS, options.only)
    if options.list:
        return print(*programs, sep="\n")
    measure.stop_cleanly_on_sigterm()
    refuse_heaptrack_gui()
    chosen = measure.select(PROFILERS, options.against, keep=["glibc"])
    profilers = [name for name in chosen if name != "massif" or options.massif]
    ours = [name for name in profilers if name in ("glibc", "untraced", "page", "exact")]
    reports = {
        "cost": lambda: cost.report_cost(programs, profilers, options.repeats),
        "pinned": lambda: cost.report_pinned(programs, profilers, options.repeats),
        "netbuild": lambda: netbuild.report_overhead(options.rectangles, ours, options.repeats),
        "netbuild-size": lambda: netbuild.report_trace_size(options.rectangles),
        "exact": lambda: accuracy.report_exact(programs),
        "page": lambda: accuracy.report_page(programs),
    }
    tables.print_targets([target for part in options.parts or PARTS for target in reports[part]()])


if __name__ == "__main__":
    main()
