"""What the questions cost on a million chains, on a longer run, and on a thousand traces."""
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from tests.analyze import tracebuilder as build
from tests.bench import measure, tables
from tests.support import BFM

FUNCTIONS, LOCATIONS, ROWS_IN_CHUNK = 10_000, 40_000, 1 << 15
FRESH_FRAMES = 3  # the nodes that each chain adds to the tree
QUESTIONS = ("peak", "summary", "growth", "leaks", "churn")


def framed(name, **columns):
    for start in range(0, len(next(iter(columns.values()))), ROWS_IN_CHUNK):
        piece = {key: values[start : start + ROWS_IN_CHUNK] for key, values in columns.items()}
        yield build.chunk_of(**{name: piece})


def call_tree(chains, generator):
    own = np.arange(1, chains * FRESH_FRAMES + 1)
    # A chain branches off a random older one, which makes it some forty frames deep.
    up = np.where(own % FRESH_FRAMES == 1, generator.integers(1, own + 1), 1)
    location = np.arange(1, LOCATIONS + 1)
    yield from framed("strings", text=["/opt/app", *(f"function_{n}" for n in range(FUNCTIONS))])
    yield from framed("modules", path=[1])
    yield from framed("locations", module=np.ones(LOCATIONS), address=location * 16)
    yield from framed(
        "symbols", location=location, function=location % FUNCTIONS + 2, line=location
    )
    yield from framed("nodes", up=up, location=generator.integers(1, LOCATIONS + 1, len(own)))


def synthetic_trace(path, chains, seconds=1, rank=None):
    """Every chain is distinct, holds memory at the peak, and has one timeline row a second."""
    generator = np.random.default_rng(1)
    chain = np.arange(1, chains + 1) * FRESH_FRAMES
    with path.open("wb") as file:
        info = build.info_table(program="app", pid=rank or 1, mode="exact", rank=rank)
        file.write(build.FILE_HEADER + build.chunk_of(info=info))
        file.writelines(call_tree(chains, generator))
        for second in range(seconds):
            held = generator.integers(8192, 65536, chains)
            time = second * 1_000_000 + generator.integers(0, 1_000_000, chains)
            time, held = np.append(time, time.max()), np.append(held, held.sum())
            state = {"chain": np.append(chain, 0), "bytes": held}
            file.writelines(framed("series", **state, time=time))
        file.writelines(framed("peak", **state, blocks=held // 64, since=time))
        file.writelines(framed("latest", **state, allocations=held // 32, allocated=held * 2))
        end = build.info_table(ending="exit")
        file.write(build.chunk_of(clock={"time": [seconds * 1_000_000]}, info=end))
    return path


def job(directory, traces):
    directory.mkdir()
    one = synthetic_trace(directory / "app.0.bfm", 2000, rank=0).read_bytes()
    for rank in range(1, traces):
        info = build.info_table(pid=rank, rank=rank)
        (directory / f"app.{rank}.bfm").write_bytes(one + build.chunk_of(info=info))
    return directory


def main():
    options = measure.arguments(__doc__, repeats=3).parse_args()
    cases = {
        "a million chains": (QUESTIONS, partial(synthetic_trace, chains=1_000_000)),
        "the same, ten times as long": (
            ["peak"],
            partial(synthetic_trace, chains=1_000_000, seconds=10),
        ),
        "100 ranks": (["summary"], partial(job, traces=100)),
        "1,000 ranks": (["summary"], partial(job, traces=1000)),
    }
    cases = measure.select(cases, options.only)
    if options.list:
        return print("\n".join(cases))
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for number, (name, (questions, write)) in enumerate(cases.items()):
            path = write(Path(scratch, str(number)))
            runs = {q: partial(measure.measure, [BFM, q, path]) for q in questions}
            runs = measure.select(runs, options.against)
            for question, samples in measure.alternate(runs, options.repeats).items():
                wall, cpu = (measure.median(samples, f) for f in ("seconds", "cpu_seconds"))
                rss = tables.format_bytes(measure.median(samples, "rss_bytes"))
                rows.append([name, question, *map(tables.format_seconds, (wall, cpu)), rss])
    tables.print_table("Questions", ["trace", "question", "time", "CPU time", "peak RSS"], rows)


if __name__ == "__main__":
    main()
