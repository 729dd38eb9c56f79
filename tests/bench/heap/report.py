"""The heap benchmark's tables. `results` is {row: {contender: [Sample]}} throughout."""
from tests.bench.heap import rows as groups
from tests.bench.measure import geometric_mean, median
from tests.bench.tables import (
    format_bytes,
    format_ratio,
    format_seconds,
    print_ratios,
    print_table,
    print_targets,
    ratios,
)

PEERS = ("glibc", "jemalloc", "mimalloc", "tcmalloc")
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
        print_table("BFM's miss rates", header, rows)


def print_growth(results):
    rows = []
    for row, samples in results.items():
        seconds, size = median(samples["bfm"]), median(samples["bfm"], "rss_bytes")
        rows.append([row, format_seconds(seconds), format_seconds(seconds / size * 1e9)])
    if rows:
        print_table("Pattern 25 at growing sizes", ["", "time", "per resident GB"], rows)


def worst(what, figures, limit):
    row = max(figures, key=figures.get)
    return (f"{what} ({row})", figures[row], limit, format_ratio)


def against_best_peer(what, results, limit):
    means = {peer: ratios(results, "bfm", peer) for peer in PEERS}
    means = {peer: geometric_mean(found.values()) for peer, found in means.items() if found}
    return worst(f"time over {what}, to the best peer's", means, limit)


def targets(patterns, programs, returns):
    if patterns:
        yield against_best_peer(f"{len(patterns)} patterns", patterns, 0.8)
        to_fastest = {
            row: median(samples["bfm"]) / min(median(samples[p]) for p in PEERS if p in samples)
            for row, samples in patterns.items()
        }
        yield worst("time of the worst pattern, to its fastest peer's", to_fastest, 1.25)
    if programs:
        yield against_best_peer(f"{len(programs)} programs", programs, 1.0)
        rss = geometric_mean(ratios(programs, "bfm", "glibc", "rss_bytes").values())
        yield ("peak RSS over the programs, to glibc's", rss, 1.0, format_ratio)
    if patterns or programs:
        over = {
            row: (median(samples["bfm"], "rss_bytes") - 8e6) / median(samples["glibc"], "rss_bytes")
            for row, samples in {**patterns, **programs}.items()
        }
        yield worst("worst peak RSS less 8 MB, to glibc's", over, 1.1)
    if "idle thread" in returns:
        resident = median(returns["idle thread"]["bfm"], "resident")
        yield ("resident after an idle thread's blocks are freed", resident, 40e6, format_bytes)
    if "short threads" in returns:
        runs = returns["short threads"]["bfm"]
        growth = median(runs, "resident") / median(runs, "early")
        yield ("RSS after all short threads, to that after a tenth", growth, 1.1, format_ratio)


def print_report(results, rows):
    def group(*names):
        return {row: results[row] for row in rows if row in results and rows[row].group in names}

    for name in (groups.FINKLER, groups.STEADY, groups.REAL):
        if group(name):
            print_ratios(f"Time: {name}", group(name), "glibc")
            print_ratios(f"Peak RSS: {name}", group(name), "glibc", "rss_bytes", format_bytes)
    print_growth(group(groups.GROWTH))
    for figure in ("p99.9", "maximum"):
        title = f"One malloc or free: {figure}"
        print_figure(title, group(groups.LATENCY), figure, lambda s: f"{s * 1e6:.1f} µs")
    steady = group(groups.STEADY)
    print_figure("Larson: replacements a second", steady, "throughput", lambda n: f"{n/1e6:.1f} M")
    print_figure("Larson: memory utilisation", steady, "utilisation", "{:.0%}".format)
    print_miss_rates(group(groups.STEADY, groups.COOKIES))
    print_figure("Resident at the end", group(groups.RETURN), "resident", format_bytes)
    patterns = group(groups.FINKLER, groups.STEADY)
    print_targets(list(targets(patterns, group(groups.REAL), group(groups.RETURN))))
