"""Writes traces from a script of allocations, with an encoder that shares nothing with the reader.

    trace = TraceBuilder(program="app")
    trace.hold("load_rows db.c:88 < main", 10 * MiB, at=0.1)   # the chain's amount from then on
    trace.mark("loaded", at=0.2)
    path = trace.write(tmp_path, seconds=1)

A frame is `function [file:line] [@module]`, innermost first; `?` has no name, and `+` joins an
inlined function to the next. A list of frames allows any character in a name: each is a function,
or a tuple of function, file, line and module. The module of a named frame is its kind: `@python`.
"""
import struct
from collections import Counter, defaultdict, deque
from pathlib import Path

import numpy as np
import zstandard

KiB, MiB, GiB = 1 << 10, 1 << 20, 1 << 30
HEAP, MAPPED, POOL, STACK, ALL = range(5)
RSS, RECORDS, LARGE, FREE, RETURNED = range(16, 21)
KINDS = {"python": 1, "jit": 2, "thread": 3, "label": 4}
FILE_HEADER = b"\x89BFM\r\n\x1a\n" + struct.pack("<I", 1)
STATE = ("memory", "chain", "bytes", "blocks", "bytes_error")


def name_bytes(name):
    return bytes([len(name)]) + name.encode()


def encode_column(name, values, encoding=0):
    if isinstance(values[0], (str, bytes)):
        texts = [text.encode() if isinstance(text, str) else text for text in values]
        encoding, data = 16, struct.pack(f"<{len(texts)}I", *map(len, texts)) + b"".join(texts)
    else:
        cells = np.asarray(values, dtype=np.int64)
        if encoding & 1:
            steps = np.diff(cells, prepend=0)
            cells = (steps << 1) ^ (steps >> 63)
        width = max((int(cells.view(np.uint64).max()).bit_length() + 7) // 8, 1)
        data = cells.astype("<i8").view(np.uint8).reshape(-1, 8)[:, :width].T.tobytes()
    return name_bytes(name) + struct.pack("<BI", encoding, len(data)) + data


def encode_table(name, columns, encoding=0):
    rows = len(next(iter(columns.values())))
    if not rows:
        return b""
    encoded = b"".join(encode_column(key, values, encoding) for key, values in columns.items())
    return name_bytes(name) + struct.pack("<IB", rows, len(columns)) + encoded


def encode_chunk(content):
    stored = zstandard.ZstdCompressor(write_checksum=True).compress(content)
    sizes = (len(stored), len(content))
    return struct.pack("<III", *sizes, sizes[0] ^ sizes[1] ^ 0x464D4642) + stored


def chunk_of(**tables):
    return encode_chunk(b"".join(encode_table(name, table) for name, table in tables.items()))


def columns_of(names, rows):
    rows = list(rows)
    return {name: [row[i] for row in rows] for i, name in enumerate(names)}


def info_table(**info):
    known = ((key, v if isinstance(v, bytes) else str(v)) for key, v in info.items())
    return columns_of(("key", "value"), (row for row in known if info[row[0]] is not None))


def micro(seconds):
    return round(seconds * 1e6)


class TraceBuilder:
    """Keyword arguments become `info` rows. In page mode amounts get the errors of small blocks."""

    def __init__(self, program="app", pid=41, mode="exact", command=None, **info):
        self.info = {
            "program": program,
            "executable": f"/home/user/{program}",
            "command_line": "".join(f"{word}\0" for word in command or [program]),
            "pid": pid,
            "host": "node1",
            "mode": mode,
            "interval": 8192,
            "start_unix_us": 1_700_000_000_000_000,
            **info,
        }
        self._ids = defaultdict(dict)
        self._symbols, self._events, self._layers, self._hanging = [], [], [], []
        self._lost, self._scans, self._bad_frees, self._pauses = [], [], [], []
        self._summed_chains, self._periods = [], 0

    def hold(self, chain, amount, at, blocks=None, memory=HEAP):
        """Chain None is the remainder. Without `blocks`, each is taken to be of 64 bytes."""
        blocks = -(-int(amount) // 64) if blocks is None else blocks
        node = None if chain is None else self.node(chain)
        self._events.append((micro(at), memory, node, int(amount), blocks))
        return self

    def follow(self, chain, shape, start, end, steps=200, **options):
        """Holds `shape(x)` as x runs from 0 to 1."""
        for step in range(steps + 1):
            self.hold(chain, shape(step / steps), start + (end - start) * step / steps, **options)
        return self

    def cache(self, chain, shape, start, end, turnover, steps=200):
        """Like `follow`, but in each step that share of the oldest blocks is replaced."""
        for step in range(steps + 1):
            at, before = start + (end - start) * step / steps, shape(max(step - 1, 0) / steps)
            self.hold(chain, before * (1 - turnover), at).hold(chain, shape(step / steps), at)
        return self

    def with_ages(self, periods=25):
        """Without it, the trace is like those from before ages. The oldest blocks die first."""
        self._periods = periods
        return self

    def summed_chain(self, function, amount, at):
        """A timeline under "any callers", which no snapshot lists."""
        location = self._location((_parse(function),))
        node = self._id("nodes", (self._id("nodes", (0, 0)), location))
        self._summed_chains.append((HEAP, node, micro(at), amount))
        return self

    def mark(self, name, at):
        self._events.append((micro(at), name))
        return self

    def layers(self, at, rss=0, records=0, large=0, free=0, returned=0):
        self._layers.append((micro(at), rss, records, large, free, returned))
        return self

    def pause(self, start, end):
        self._pauses += [(micro(start), 1), (micro(end), 0)]
        return self

    def scan(self, at, lost=None, at_exit=True, threads_unknown=0, found=None, hanging=()):
        """`lost` maps chains to their bytes, and `hanging` lists root, chain and bytes."""
        number = len(self._scans) + 1
        pairs = {self.node(chain): [size, 0] for chain, size in (lost or {}).items()}
        for root, chain, size in hanging:
            pairs[self.node(root)][1] += size
            self._hanging.append((number, self.node(root), self.node(chain), size, -(-size // 64)))
        pairs[0] = (sum(own for own, _ in pairs.values()), sum(h for _, h in pairs.values()))
        for node, (own, below) in pairs.items():
            self._lost.append((number, node, own, -(-own // 64), below, -(-below // 64)))
        found = pairs[0][0] if found is None else found
        self._scans.append((number, micro(at), at_exit, threads_unknown, found, -(-found // 64)))
        return self

    def bad_free(self, chain, at, kind=0, allocation=None, size=0):
        allocated = self.node(allocation) if allocation else 0
        self._bad_frees.append((micro(at), kind, 0x7F0000001000, self.node(chain), allocated, size))
        self.info["bad_frees"] = len(self._bad_frees)
        return self

    def node(self, chain):
        if isinstance(chain, str):
            locations = [tuple(map(_parse, text.split(" + "))) for text in chain.split(" < ")]
        else:
            locations = [((f, None, 0, None) if isinstance(f, str) else f,) for f in chain]
        node = 0
        for frames in reversed(locations):
            node = self._id("nodes", (node, self._location(frames)))
        return node

    def write(self, directory, seconds, ending="exit", code=0):
        """Returns the path. With `ending` None the trace just stops."""
        path = Path(directory) / f"{self.info['program']}.{self.info['pid']}.bfm"
        path.parent.mkdir(parents=True, exist_ok=True)
        chunks = self.chunks(seconds, ending, code)
        path.write_bytes(FILE_HEADER + b"".join(chunk_of(**tables) for tables in chunks))
        return path

    def chunks(self, seconds, ending="exit", code=0):
        """Each chunk's tables, by name."""
        amounts = self._replay()
        if self._periods:
            self.info["age_period_us"] = micro(seconds / self._periods)
            amounts["ages"] = self._ages(micro(seconds), self.info["age_period_us"])
        nodes = ((own - up, location) for (up, location), own in self._ids["nodes"].items())
        rss_peak = max((row[1] for row in self._layers), default=None)
        lost = ("scan", "chain", "bytes", "blocks", "hanging_bytes", "hanging_blocks")
        scans = ("scan", "time", "at_exit", "threads_unknown", "found_bytes", "found_blocks")
        bad_frees = ("time", "kind", "address", "chain", "allocation_chain", "size")
        return [
            {"info": info_table(**self.info)},
            {
                "strings": {"text": list(self._ids["strings"])},
                "modules": {"path": list(self._ids["modules"])},
                "locations": {
                    "module": [module for module, _ in self._ids["locations"]],
                    "address": [0x1000 + 16 * i for i in self._ids["locations"].values()],
                    "kind": [KINDS.get(frames[-1][3], 0) for _, frames in self._ids["locations"]],
                },
                "symbols": columns_of(("location", "function", "file", "line"), self._symbols),
                "nodes": columns_of(("up", "location"), nodes),
            },
            {"series": amounts.pop("series")},
            {
                **amounts,
                "pauses": columns_of(("time", "paused"), self._pauses),
                "bad_frees": columns_of(bad_frees, self._bad_frees),
                "scans": columns_of(scans, self._scans),
                "lost": columns_of(lost, self._lost),
                "hanging": columns_of(("scan", "root_chain", *STATE[1:4]), self._hanging),
                "clock": {"time": [micro(seconds)]},
                "info": info_table(ending=ending, ending_code=code, rss_peak_bytes=rss_peak),
            },
        ]

    def _id(self, table, key):
        return self._ids[table].setdefault(key, len(self._ids[table]) + 1)

    def _string(self, text):
        return self._id("strings", text) if text else 0

    def _location(self, frames):
        path = frames[-1][3] or self.info["executable"]
        module = 0 if path in KINDS else self._id("modules", self._string(path))
        is_new = (module, frames) not in self._ids["locations"]
        location = self._id("locations", (module, frames))
        for function, file, line, _ in frames if is_new else ():
            if function and not function.startswith("?"):
                self._symbols.append((location, self._string(function), self._string(file), line))
        return location

    def _error(self, memory, amount):
        sampled = self.info["mode"] == "page" and memory == HEAP
        return round((amount * 8192) ** 0.5) if sampled else 0

    def _ages(self, end, period):
        living, dead, held = defaultdict(deque), Counter(), Counter()
        events = (event for event in self._events if len(event) > 2 and event[1] != ALL)
        for time, memory, node, amount, _ in sorted(events, key=lambda event: event[0]):
            key, now = (memory, node or 0), time // period
            more, held[key] = amount - held[key], amount
            if more > 0:
                living[key].append([now, more])
            while more < 0:
                oldest = living[key][0]
                gone = min(oldest[1], -more)
                oldest[1], more = oldest[1] - gone, more + gone
                dead[(*key, oldest[0], now + 1)] += gone * (oldest[0] < now)
                if not oldest[1]:
                    living[key].popleft()
        for key, cohorts in living.items():
            for born, size in cohorts:
                dead[(*key, born, 0)] += size
        rows = ((end, *key, size, -(-size // 64)) for key, size in dead.items() if size)
        return columns_of(("time", "memory", "chain", "born", "died", "bytes", "samples"), rows)

    def _replay(self):
        state = defaultdict(lambda: [0, 0, 0, 0, 0])  # bytes, blocks, since, allocations, allocated
        series, marks, marked, peaks = list(self._summed_chains), [], [], {}

        def rows(*extra, kind=None):
            return [
                (memory, node, v[0], v[1], self._error(memory, v[0]), *(v[i] for i in extra))
                for (memory, node), v in state.items()
                if node is not None and kind in (None, memory)
            ]

        for time, *event in sorted(self._events, key=lambda event: event[0]):
            if len(event) == 1:
                marks.append((time, event[0], 1))
                marked += [(len(marks), *row) for row in rows()]
                continue
            memory, node, amount, blocks = event
            more, more_blocks = amount - state[memory, node][0], blocks - state[memory, node][1]
            for key in (node, 0) if more or more_blocks else ():
                old = state[memory, key]
                gained = (old[3] + max(more_blocks, 0), old[4] + max(more, 0))
                state[memory, key] = [old[0] + more, old[1] + more_blocks, time, *gained]
                if key is not None:
                    series.append((memory, key, time, old[0] + more))
            if state[memory, 0][0] > peaks.get(memory, (0,))[0]:
                peaks[memory] = (state[memory, 0][0], time, rows(2, kind=memory))
        for time, *values in sorted(self._layers):
            series += [(RSS + i, 0, time, value) for i, value in enumerate(values)]
        before_peak = [row for row in sorted(self._layers) if row[0] <= peaks.get(HEAP, (0, 0))[1]]
        latest = [(*row, self._error(row[0], row[-1])) for row in rows(3, 4)]
        return {
            "series": columns_of(("memory", "chain", "time", "bytes"), series),
            "marks": columns_of(("time", "name", "exact"), marks),
            "marked": columns_of(("mark", *STATE), marked),
            "peak": columns_of((*STATE, "since"), (row for p in peaks.values() for row in p[2])),
            "peak_layers": columns_of(
                ("rss", "records", "large", "free", "returned"), (r[1:] for r in before_peak[-1:])
            ),
            "latest": columns_of((*STATE, "allocations", "allocated", "allocated_error"), latest),
        }


def _parse(text):
    function, *rest = text.split()
    module = rest.pop()[1:] if rest and rest[-1].startswith("@") else None
    file, _, line = rest[0].partition(":") if rest else (None, "", "")
    return function, file, int(line or 0), module
