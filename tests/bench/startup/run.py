"""What tracing adds to a short-lived process, and how far a running one's trace is behind."""
import functools
import tempfile

from tests.bench import measure, tables
from tests.bench.startup.lag import worst_lag
from tests.support import BFM, LIBBFM_TRACE, MODES

PROCESSES = 40
LIMIT_MS = 10


def repeated(command):
    return ["bash", "-c", f"for ((i = 0; i < {PROCESSES}; i++)); do {command}; done", "bash"]


def bfm_run(mode, traces):
    return [BFM, "run", "--mode", mode, "-o", traces, "--"] if mode in MODES else []


def each_preloaded(command, mode, traces):
    settings = 'LD_PRELOAD="$1" BFM_MODE="$2" BFM_OUTPUT="$3"' if mode in MODES else ""
    return [*repeated(f"{settings} {command}"), LIBBFM_TRACE, mode, traces]


def each_under_bfm(command, mode, traces):
    return [*repeated(f'"$@" {command}'), *bfm_run(mode, traces)]


def all_under_one(command, mode, traces):
    return [*bfm_run(mode, traces), *repeated(command)]


ROWS = {
    "ls with the preload": (each_preloaded, "/bin/ls /"),
    "bfm run true": (each_under_bfm, "/bin/true"),
    "bfm run ls": (each_under_bfm, "/bin/ls /"),
    "ls in a traced script": (all_under_one, "/bin/ls /"),
    "subshell in a traced script": (all_under_one, "(:)"),
}


def sample(row, mode):
    arrange, command = row
    # With the preload alone, nobody waits for the last trace.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as traces:
        return measure.measure(arrange(command, mode, traces))


def milliseconds(samples):
    return measure.median(samples) * 1000 / PROCESSES


def main():
    options = measure.arguments(__doc__).parse_args()
    rows = measure.select(ROWS, options.only)
    if options.list:
        print("\n".join(rows))
        return
    modes = list(measure.select(dict.fromkeys(MODES), options.against))
    cells, extras = [], []
    for name, row in rows.items():
        contenders = {mode: functools.partial(sample, row, mode) for mode in ["untraced", *modes]}
        samples = measure.alternate(contenders, options.repeats)
        base = milliseconds(samples["untraced"])
        added = [milliseconds(samples[mode]) - base for mode in modes]
        cells.append([name, f"{base:.1f}", *(f"{extra:+.1f}" for extra in added)])
        extras += added
    if extras:
        lag = max(worst_lag(mode, options.repeats) for mode in modes)
        tables.print_table(
            "Milliseconds for a short-lived process", ["", "untraced", *modes], cells
        )
        tables.print_targets(
            [
                ("added to a process", max(extras), LIMIT_MS, "{:.1f} ms".format),
                ("until an idle thread's block is in the trace", lag, 1, tables.format_seconds),
            ]
        )


if __name__ == "__main__":
    main()
