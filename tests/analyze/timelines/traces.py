"""Scripted traces that the tests of all views share."""
import numpy as np

from tests.analyze.tracebuilder import (
    FILE_HEADER,
    MAPPED,
    KiB,
    MiB,
    TraceBuilder,
    columns_of,
    chunk_of,
    info_table,
    micro,
)

INPUT = "xmalloc util.c:5 + read_input input.c:10 < main main.c:3"
NETS = "form_net nets.c:20 < scan scan.c:7 < main main.c:4"
BURST = "export_rows export.c:30 < scan scan.c:9 < main main.c:4"
AWKWARD_NAMES = [
    "cost_$1_and_$2\\$",
    "</script><img src=x onerror=document.title='run'><!--",
    '=HYPERLINK("a,b")',
    "red\x1b[31m\nline\r\u202e",
    "_under;score #1 42",
    "\u6f22\u5b57_caf\u00e9",
    "Table<" + "std::pair<int, long>, " * 60 + "int>::grow(char const*)",
]


def story(directory, **info):
    """10 s: 20 MiB of input throughout, nets that rise to 40 MiB, and a burst of 2 ms at 7 s."""
    trace = TraceBuilder(**info)
    trace.hold(INPUT, 20 * MiB, at=0.5).hold(None, 64 * KiB, at=0.5).mark("loaded", at=1)
    trace.follow(NETS, lambda x: x * 40 * MiB, 1.5, 9.5, steps=80)
    trace.hold(BURST, 50 * MiB, at=7.011).hold(BURST, 0, at=7.013)
    trace.hold("map_file map.c:2 < main main.c:2", 3 * MiB, at=2, memory=MAPPED)
    trace.layers(0.5, rss=26 * MiB, records=22 * MiB, free=1 * MiB)
    trace.layers(7, rss=110 * MiB, records=52 * MiB, large=50 * MiB, free=2 * MiB, returned=MiB)
    return trace.pause(0.1, 0.4).write(directory, seconds=10)


def awkward(directory):
    trace = TraceBuilder(command=["app", *AWKWARD_NAMES[:4]])
    for number, name in enumerate(AWKWARD_NAMES):
        trace.hold([(name, f"{name[:30]}.c", 1, None), "main"], (9 - number) * MiB, at=0.1)
    return trace.mark(AWKWARD_NAMES[0], 0.3).mark(AWKWARD_NAMES[1], 0.6).write(directory, 1)


def empty(directory):
    return TraceBuilder().write(directory, seconds=0)


def instantaneous(directory):
    return TraceBuilder().hold("? < ?", 100, at=0).write(directory, seconds=0)


def cut(path, frames):
    """Keeps so many frames, and a little of the next."""
    data, end = path.read_bytes(), len(FILE_HEADER)
    for _ in range(frames):
        end += 12 + int.from_bytes(data[end : end + 4], "little")
    path.write_bytes(data[: end + 20])
    return path


def job(directory, ranks=4):
    """Rank N holds 10 MiB, and N * 10 MiB of halo."""
    for rank in range(ranks):
        trace = TraceBuilder(pid=100 + rank, rank=rank).hold("grid grid.c:1 < main", 10 * MiB, 0.1)
        trace.hold("halo halo.c:2 < main", rank * 10 * MiB, at=0.5).write(directory, seconds=1)
    return directory


def with_time_steps(trace, directory, seconds, steps):
    """Replaces the timelines by `steps`: chain (0 for the total), start, end, last, low, high."""
    rows = [
        (chain and trace.node(chain), micro(end), micro(end - start), last, last - low, high - last)
        for chain, start, end, last, low, high in steps
    ]
    path, chunks = trace.write(directory, seconds), trace.chunks(seconds)
    chunks[2]["series"] = columns_of(("chain", "time", "span", "bytes", "below", "above"), rows)
    path.write_bytes(FILE_HEADER + b"".join(chunk_of(**tables) for tables in chunks))
    return path


def crowd(directory, chains, restless=3000, moves=200):
    """Chains through a tree of 2,000 functions, of which the `restless` largest keep changing."""
    random = np.random.default_rng(1)
    ids, functions = np.arange(1, chains + 1), np.arange(1, 2001)
    sizes = (50 * MiB / ids**0.7).astype(np.int64) + 1
    chain = np.append(np.repeat(ids[-restless:], moves), ids[:-restless])
    top = np.append(np.repeat(sizes[:restless], moves), sizes[restless:])
    time = np.append(np.sort(random.integers(1, 10**8, (restless, moves))), ids[:-restless])
    amount = np.where(chain > chains - restless, top * random.random(len(top)), top).astype(
        np.int64
    )
    tables = [
        {"info": info_table(program="crowd", pid=7, mode="exact", executable="/opt/crowd")},
        {
            "strings": {"text": [f"ns::Class{i}<int, long>::method(int)" for i in functions]},
            "locations": {"address": functions * 16},
            "symbols": {"location": functions, "function": functions},
            "nodes": {"up": ids - ids // 3, "location": random.choice(functions, chains)},
        },
    ]
    for part in np.array_split(np.arange(len(chain)), len(chain) // 10**6 + 1):
        tables.append({"series": {"chain": chain[part], "time": time[part], "bytes": amount[part]}})
    tables.append({"series": {"time": [1], "bytes": [sizes.sum()]}, "clock": {"time": [10**8]}})
    path = directory / "crowd.7.bfm"
    path.write_bytes(FILE_HEADER + b"".join(chunk_of(**frame) for frame in tables))
    return path
