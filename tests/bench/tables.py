"""Benchmark results as Markdown tables, which read as well on a terminal as in the docs."""
from tests.bench.measure import figures, geometric_mean, median, spread

SHOWN_SPREAD = 0.005
SLOWDOWN_LIMIT = 1.05


def format_bytes(count):
    for unit in ("B", "KiB", "MiB", "GiB"):
        if count < 1000:
            break
        count /= 1024
    else:
        unit = "TiB"
    return f"{count:.3g} {unit}"


def format_seconds(seconds):
    return f"{seconds:.3g} s"


def format_ratio(ratio):
    return f"{ratio:.2f}×" if ratio >= 0.1 else f"{ratio:.2g}×"


def print_table(title, header, rows):
    cells = [[str(cell) for cell in row] for row in [header, *rows]]
    widths = [max(map(len, column)) for column in zip(*cells)]
    cells.insert(1, ["-" * width for width in widths])
    print(f"\n{title}\n")
    for row in cells:
        print("| " + " | ".join(map(str.ljust, row, widths)) + " |", flush=True)


def ratios(results, contender, baseline, figure="seconds"):
    """{row: contender's median / baseline's}, where `results` is {row: {contender: [Sample]}}."""
    return {
        row: median(samples[contender], figure) / median(samples[baseline], figure)
        for row, samples in results.items()
        if contender in samples and baseline in samples
    }


def _with_spread(text, noise):
    return f"{text} ±{noise:.0%}" if noise >= SHOWN_SPREAD else text


def ratio_cell(samples, baseline_samples, figure="seconds"):
    """The ratio of the medians, with the spread of the rounds' own ratios. A `?` follows if that
    spread exceeds the effect, which is how far the smaller median lies below the larger."""
    ratio = median(samples, figure) / median(baseline_samples, figure)
    rounds = zip(figures(samples, figure), figures(baseline_samples, figure))
    noise = spread([ours / theirs for ours, theirs in rounds])
    doubtful = noise >= SHOWN_SPREAD and noise > 1 - min(ratio, 1 / ratio)
    return _with_spread(format_ratio(ratio), noise) + (" ?" if doubtful else "")


def mean_cell(results, contender, baseline, figure="seconds"):
    """No mean is given over some of the rows: it could not be compared with its neighbours."""
    found = ratios(results, contender, baseline, figure)
    return format_ratio(geometric_mean(found.values())) if len(found) == len(results) else "-"


def only(results, contenders):
    """`results` with just these columns, in this order."""
    return {
        row: {name: samples[name] for name in contenders if name in samples}
        for row, samples in results.items()
    }


def print_ratios(title, results, baseline, figure="seconds", unit=format_seconds):
    """The baseline's own figure, the others' ratios to it, and their geometric means."""
    names = dict.fromkeys(name for samples in results.values() for name in samples)
    others = [name for name in names if name != baseline]
    rows = []
    for row, samples in results.items():
        base = samples[baseline]
        own = _with_spread(unit(median(base, figure)), spread(figures(base, figure)))
        cells = (ratio_cell(samples[n], base, figure) if n in samples else "-" for n in others)
        rows.append([row, own, *cells])
    if len(rows) > 1:
        means = (mean_cell(results, name, baseline, figure) for name in others)
        rows.append(["geometric mean", "", *means])
    if rows:
        print_table(title, ["", baseline, *others], rows)


def earlier(contender):
    """The name of a contender in the build that `--earlier` gives."""
    return f"earlier {contender}"


def print_against_earlier(what, results):
    """Sets each of BFM's contenders beside the same one of the earlier build."""
    names = dict.fromkeys(name for samples in results.values() for name in samples)
    names = [name for name in names if earlier(name) in names]
    if not names:
        return
    results = {row: runs for row, runs in results.items() if earlier(names[0]) in runs}
    columns = [(name, figure) for figure in ("seconds", "rss_bytes") for name in names]
    header = [f"{name}, {'time' if figure == 'seconds' else 'RSS'}" for name, figure in columns]
    rows = [
        [row, *(ratio_cell(runs[name], runs[earlier(name)], figure) for name, figure in columns)]
        for row, runs in results.items()
    ]
    rows.append(["geometric mean", *(mean_cell(results, n, earlier(n), f) for n, f in columns)])
    print_table(f"This build against the earlier one: {what}", ["", *header], rows)
    means = {n: geometric_mean(ratios(results, n, earlier(n)).values()) for n in names}
    print_targets(
        (f"{name} time / the earlier build's", mean, SLOWDOWN_LIMIT, format_ratio)
        for name, mean in means.items()
    )


def print_targets(targets):
    """`targets` are (what, measured, limit, function that formats both); lower is better."""
    rows = [
        [what, show(value), f"≤ {show(limit)}", "met" if value <= limit else "MISSED"]
        for what, value, limit, show in targets
    ]
    if rows:
        print_table("Targets", ["", "measured", "target", ""], rows)
