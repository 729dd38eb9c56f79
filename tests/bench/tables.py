"""Benchmark results as Markdown tables, which read as well on a terminal as in the docs."""
from tests.bench.measure import geometric_mean, median, spread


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


def print_ratios(title, results, baseline, figure="seconds", unit=format_seconds):
    """The baseline's own figure, the others' ratios to it, and their geometric means."""
    names = dict.fromkeys(name for samples in results.values() for name in samples)
    columns = {name: ratios(results, name, baseline, figure) for name in names if name != baseline}

    def cell(row, name):
        if name not in results[row]:
            return "-"
        samples = results[row][name]
        own = name == baseline
        text = unit(median(samples, figure)) if own else format_ratio(columns[name][row])
        noise = spread(samples, figure)
        return f"{text} ±{noise:.0%}" if noise >= 0.005 else text

    rows = [[row, *(cell(row, name) for name in [baseline, *columns])] for row in results]
    if len(rows) > 1:
        means = [format_ratio(geometric_mean(column.values())) for column in columns.values()]
        rows.append(["geometric mean", "", *means])
    print_table(title, ["", baseline, *columns], rows)


def print_targets(targets):
    """`targets` are (what, measured, limit, function that formats both); lower is better."""
    rows = [
        [what, show(value), f"≤ {show(limit)}", "met" if value <= limit else "MISSED"]
        for what, value, limit, show in targets
    ]
    if rows:
        print_table("Targets", ["", "measured", "target", ""], rows)
