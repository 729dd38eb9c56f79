"""The heap benchmark's tables. `results` is {row: {contender: [Sample]}} throughout."""
from tests.bench.allocators import PEERS, against_best_peer, worst, worst_rss
from tests.bench.heap import rows as groups
from tests.bench.measure import median
from tests.bench.tables import (
    earlier,
    format_bytes,
    format_ratio,
    format_seconds,
    only,
    print_against_earlier,
    print_ratios,
    print_table,
    print_targets,
)

LAYERS = ("thread_cache", "shared", "page_records", "trees")


def print_figure(title, results, figure, show):
    """A table of the rows that have a figure of their own."""
    results = {
        row: samples
        for row, samples in results.items()
        if all(figure in runs[0].extra for runs in samples.values())
    }
    names = list(dict.fromkeys(name for samples in results.values() for name in samples))
    rows = [
        [row, *(show(median(samples[n], figure)) if n in samples else "-" for n in names)]
        for row, samples in results.items()
    ]
    if rows:
        print_table(title, ["", *names], rows)


def print_miss_rates(results):
    rows = []
    for row, samples in results.items():
        run = samples["bfm"][0]
        if row.startswith(("pairs 64", "cookie", "mckenney", "producer", "larson 2")):
            rates = [f"{run.extra[name]:.2%}" if name in run.extra else "-" for name in LAYERS]
            calls = f"{run.extra['system_calls']:.0f}"
            rows.append([row, format_seconds(median(samples["bfm"])), *rates, calls])
    if rows:
        header = ["", "time", *(name.replace("_", " ") for name in LAYERS), "system calls"]
        print_table("Miss rates", header, rows)


def print_growth(results):
    rows = []
    for row, samples in results.items():
        seconds, size = median(samples["bfm"]), median(samples["bfm"], "rss_bytes")
        rows.append([row, format_seconds(seconds), format_seconds(seconds / size * 1e9)])
    if rows:
        print_table("Pattern 25 at growing sizes", ["", "time", "per resident GB"], rows)


def targets(patterns, returns):
    if patterns:
        yield against_best_peer(f"{len(patterns)} patterns", patterns, "bfm", 0.8)
        to_fastest = {
            row: median(samples["bfm"]) / min(median(samples[p]) for p in PEERS if p in samples)
            for row, samples in patterns.items()
        }
        yield worst("time of the worst pattern, to its fastest peer's", to_fastest, 1.25)
        yield worst_rss(patterns, "bfm")
    if "idle thread" in returns:
        resident = median(returns["idle thread"]["bfm"], "resident")
        yield ("resident after an idle thread's blocks are freed", resident, 40e6, format_bytes)
    if "short threads" in returns:
        runs = returns["short threads"]["bfm"]
        growth = median(runs, "resident") / median(runs, "early")
        yield ("RSS after all short threads, to that after a tenth", growth, 1.1, format_ratio)


def print_time_and_rss(results):
    print_ratios("Time", results, "glibc")
    print_ratios("Peak RSS", results, "glibc", "rss_bytes", format_bytes)


def print_report(results, rows, publisher):
    def group(*names, source=results):
        return {row: source[row] for row in rows if row in source and rows[row].group in names}

    names = dict.fromkeys(name for samples in results.values() for name in samples)
    current = only(results, [name for name in names if name != earlier("bfm")])
    finkler, steady, returns = (
        group(name, source=current) for name in (groups.FINKLER, groups.STEADY, groups.RETURN)
    )
    with publisher.section("everyday patterns"):
        print_time_and_rss(steady)
        title = "Larson and Krishnan's server: replacements a second"
        print_figure(title, steady, "throughput", lambda n: f"{n/1e6:.1f} M")
        title = "Its memory utilisation: the live bytes over the growth in RSS"
        print_figure(title, steady, "utilisation", "{:.0%}".format)
    with publisher.section("miss rates"):
        print_miss_rates(group(groups.STEADY, groups.COOKIES))
    with publisher.section("Finkler's patterns"):
        print_time_and_rss(finkler)
        print_growth(group(groups.GROWTH))
    with publisher.section("latency"):
        for figure in ("p99.9", "maximum"):
            title = f"One malloc or free: {figure}"
            print_figure(title, group(groups.LATENCY), figure, lambda s: f"{s * 1e6:.1f} µs")
    with publisher.section("memory that goes back"):
        print_figure("Resident at the end", returns, "resident", format_bytes)
    with publisher.section("pattern targets", with_origin=True):
        print_targets(targets({**finkler, **steady}, returns))
    print_against_earlier("patterns", group(groups.FINKLER, groups.STEADY))
