"""Real programs under BFM, its peer allocators and its peer profilers; and how right BFM is."""
from tests.bench import measure, tables
from tests.bench.programs import PROGRAMS
from tests.bench.publish import Publisher
from tests.bench.trace import accuracy, cost, coverage, netbuild
from tests.bench.trace.profilers import contenders, refuse_heaptrack_gui

TIMED_PARTS = ("cost", "pinned", "netbuild")
PARTS = (*TIMED_PARTS, "netbuild-size", "exact", "page")


def parse_options():
    parser = measure.arguments(__doc__, repeats=3)
    parts = f"any of {', '.join(PARTS)}; by default {', '.join(TIMED_PARTS)}"
    parser.add_argument("parts", nargs="*", metavar="PART", help=parts)
    parser.add_argument("--massif", action="store_true", help="run Massif on every program")
    parser.add_argument("--rectangles", type=int, default=5_000_000, help="netbuild's size")
    parser.add_argument("--seeds", type=int, default=100, metavar="N", help="for the part `page`")
    measure.add_comparison_options(parser)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    if not measure.select(PROGRAMS, options.only):
        parser.error(f"--only matches none of {', '.join(PROGRAMS)}")
    options.parts = options.parts or TIMED_PARTS
    return options


def run_timed(programs, options):
    profilers = contenders(options.against, options.earlier)
    results = measure.Results(options.keep)
    if "cost" in options.parts:
        cost.run(results, programs, profilers, options)
    if "pinned" in options.parts:
        cost.run_on_one_core(results, programs, profilers, options)
    if {"netbuild", "netbuild-size"} & set(options.parts):
        netbuild.run(results, options.rectangles, profilers, options.repeats)
    return results


def report_timed(results, publisher):
    def rows(suffix=""):
        return {name: results[name + suffix] for name in PROGRAMS if name + suffix in results}

    with publisher.section("programs on each allocator", with_origin=True):
        cost.report_allocators(rows())
    with publisher.section("programs under each profiler"):
        targets = cost.report_profilers(rows())
    with publisher.section("programs on one core"):
        targets += cost.report_one_core(rows(cost.ONE_CORE))
    with publisher.section("netbuild"):
        ours = {row: runs for row, runs in results.items() if row.startswith(netbuild.PREFIX)}
        targets += netbuild.report(ours)
    with publisher.section("tracing targets", with_origin=True):
        tables.print_targets(targets)
    with publisher.section("headline", with_origin=True):
        cost.report_headline(rows())
    tables.print_against_earlier("programs", rows())


def main():
    options = parse_options()
    programs = measure.select(PROGRAMS, options.only)
    if options.list:
        return print(*programs, sep="\n")
    measure.stop_cleanly_on_sigterm()
    refuse_heaptrack_gui()
    publisher = Publisher("bench-trace", options.publish)
    if "page" in options.parts:
        with publisher.section("page mode's errors", with_origin=True):
            chosen = measure.select(coverage.PROGRAMS, options.only)
            tables.print_targets(coverage.report(chosen, options.seeds))
    measure.adopt_orphans()
    if "exact" in options.parts:
        with publisher.section("exact mode against heaptrack", with_origin=True):
            tables.print_targets(accuracy.report_exact(programs))
    report_timed(run_timed(programs, options), publisher)


if __name__ == "__main__":
    main()
