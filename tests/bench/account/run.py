"""What accounting costs at scale: made-up events, fed to the real ledger."""
import json
import statistics
import tempfile

from tests.bench import measure, tables
from tests.bench.tables import format_bytes, format_ratio, format_seconds
from tests.support import BFM, BUILD

MILLION = 1_000_000


def play(scenario, scale, directory=None):
    with tempfile.TemporaryDirectory() as scratch:
        command = [BUILD / "bench/account/scenarios", scenario, directory or scratch, scale]
        return json.loads(measure.measure(command).stdout)


def print_costs(title, results):
    rows = [
        [
            name,
            f"{result['events'] / MILLION:.3g} million",
            format_bytes(result["rss"]),
            format_bytes(result["file"]),
            format_seconds(result["longest_flush"]),
            format_seconds(result["finish_seconds"]),
        ]
        for name, result in results.items()
    ]
    tables.print_table(title, ["", "events", "RSS", "trace", "longest flush", "finish"], rows)


def rate(options):
    rows = []
    for mode in ("page", "exact"):
        runs = [play(f"rate-{mode}", 10) for _ in range(options.repeats)]
        rates = [run["events"] / run["feed_seconds"] / MILLION for run in runs]
        rows.append([mode, *(f"{pick(rates):.1f}" for pick in (statistics.median, min, max))])
    title = "Million events a second, making them included"
    tables.print_table(title, ["", "median", "least", "most"], rows)
    return []


def heap(_):
    results = {f"{size} GiB": play("heap", size) for size in (4, 64)}
    print_costs("A heap of small blocks, in page mode", results)
    share = results["4 GiB"]["rss"] / results["4 GiB"]["peak_bytes"]
    return [("accountant's RSS / a 4 GiB heap", share, 0.02, "{:.2%}".format)]


def ask_peak(directory, repeats):
    samples = [measure.measure([BFM, "peak", directory]) for _ in range(repeats)]
    return measure.median(samples), measure.median(samples, "rss_bytes")


def chains(options):
    results, answers = {}, {}
    for mode, length in (("page", 1), ("exact", 1), ("exact", 19)):
        name = f"{mode}, {10 * (length + 1)} s"
        with tempfile.TemporaryDirectory() as directory:
            results[name] = play(f"chains-{mode}", length, directory)
            answers[name] = ask_peak(directory, options.repeats)
    print_costs("A million chains, each with a live block", results)
    rows = [
        [name, format_seconds(time), format_bytes(rss)] for name, (time, rss) in answers.items()
    ]
    tables.print_table("bfm peak on those traces", ["", "time", "RSS"], rows)
    (time, rss), (longer_time, longer_rss) = answers["exact, 20 s"], answers["exact, 200 s"]
    return [
        ("RSS a chain, page mode", results["page, 20 s"]["rss"] / MILLION, 200, format_bytes),
        ("bfm peak, a million chains: time", time, 2, format_seconds),
        ("bfm peak, a million chains: RSS", rss, 500 * MILLION, format_bytes),
        ("the same for ten times the run: time", longer_time / time, 10, format_ratio),
        ("the same for ten times the run: RSS", longer_rss / rss, 10, format_ratio),
    ]


def week(_):
    result = play("week", 7)
    print_costs("5,000 oscillating chains", {"a week": result})
    days = [result[f"rss_after_day_{day}"] for day in range(1, 8)]
    # The history takes about a day to fill its share of memory for the first time.
    header = [f"day {day}" for day in range(1, 8)]
    tables.print_table("The highest RSS so far", header, [list(map(format_bytes, days))])
    return [
        ("the week's trace at its largest", result["largest_file"], result["budget"], format_bytes),
        ("RSS after the week / after two days", days[-1] / days[1], 1.1, format_ratio),
    ]


def main():
    options = measure.arguments(__doc__, repeats=3).parse_args()
    measure.stop_cleanly_on_sigterm()
    parts = measure.select({p.__name__: p for p in (rate, heap, chains, week)}, options.only)
    if options.list:
        print("\n".join(parts))
        return
    tables.print_targets([target for part in parts.values() for target in part(options)])


if __name__ == "__main__":
    main()
