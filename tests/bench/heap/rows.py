"""What the heap benchmark runs. The C files say what each pattern's numbers mean."""
from dataclasses import dataclass

from tests.support import BUILD

PATTERNS = BUILD / "tests/bench/heap/patterns"
NETBUILD = BUILD / "samples/netbuild"
KB, MB = 1000, 1000_000

# The groups whose times count towards the targets for patterns.
FINKLER, STEADY = "Finkler's patterns", "other patterns"
GROWTH, LATENCY, RETURN, COOKIES = "growth", "latency", "return", "cookies"


@dataclass(frozen=True)
class Row:
    group: str
    command: list
    contenders: tuple = ()  # all, if empty
    once: bool = False  # its figures are not times, or it takes long to set up


def pattern(group, name, *numbers, **options):
    return Row(group, [PATTERNS, name, *map(int, numbers)], **options)


def finkler_rows(size):
    shapes = [(f"{order}:{n}", order, size, n) for order in ("fifo", "lifo") for n in (13, 111)]
    for a, b in [(7, 17), (17, 176), (93, 192)]:
        shapes.append((f"alt:{a},{b}", "alternating", size, a, b))
    for variant in range(1, 7):
        shapes += [(f"m{variant}:{n}-N/128", "multi", size, variant, n) for n in (1, 67)]
    for a, b in [(1, 63), (64, 2023), (1024, 2048), (1000, 1000), (700, 1000)]:
        shapes.append((f"r:{a}-{b}", "random_order", size / 4 if a == 1 else size, a, b))
    shapes.append(("ma:1-250", "figure_4", size, 250, 256))
    shapes += [(f"mb:1-{n}", "figure_4", size, n, 0) for n in (90, 10000, 20000)]
    return {
        f"finkler {number} {name}": pattern(FINKLER, *words)
        for number, (name, *words) in enumerate(shapes, 1)
    }


def steady_rows(scale):
    million = scale * 1e6
    shapes = {
        "pairs 64 B": ("pairs", 30 * million, 64, 64),
        "pairs 8-1000 B": ("pairs", 30 * million, 8, 1000),
        "pairs 64-256 kB": ("pairs", 3 * million, 64 * KB, 256 * KB),
        "replace small": ("replacement", 10 * million, 10_000, 8, 512),
        "replace medium": ("replacement", 2 * million, 5_000, 500, 16 * KB),
        "replace medium, sparse": ("replacement", 4 * million, 1_000, 500, 16 * KB, 1),
        "replace many medium, sparse": ("replacement", 2 * million, 10_000, 500, 16 * KB, 1),
        "replace 16-64 kB, sparse": ("replacement", 2 * million, 2_000, 16 * KB, 64 * KB, 1),
        "replace large": ("replacement", 0.02 * million, 200, 64 * KB, MB),
        "replace large, sparse": ("replacement", 0.05 * million, 200, 64 * KB, MB, 1),
        "phases": ("phases", 200 * million, 48, 200 * KB, 16),
        "refill small": ("refill", 100, 0.1 * million, 16, 128),
        "refill small, shuffled": ("refill", 50, 0.1 * million, 16, 128, 1),
        "refill medium, shuffled": ("refill", 50, 0.005 * million, 1100, 8 * KB, 1),
        "realloc one buffer": ("growing_buffers", 1, 1, 64 * million, 64),
        "realloc buffers in turn": ("growing_buffers", 200, 1, million, 16),
        "realloc 100 buffers": ("growing_buffers", 20, 100, 0.05 * million, 24),
        "producer and consumer": ("producer_consumer", 2 * million, 16, 256),
        "producer and consumer, medium": ("producer_consumer", 0.5 * million, 1100, 8 * KB),
        "mckenney worst case": ("phases", 40 * million, 16, 4096, 2),
        "false sharing": ("false_sharing", 2, million),
    }
    for threads in (2, 8):
        requests = 40 // threads
        shapes[f"larson {threads} threads"] = ("larson", threads, requests, 0.1 * million, 10_000)
    for threads in (1, 8, 64, 512, 4096):
        # With many threads to a core, a run must outlast a few of the scheduler's rounds.
        operations = (20 if threads < 64 else 50) * million
        shapes[f"recycle {threads} threads"] = ("recycle", threads, operations)
    rows = {name: pattern(STEADY, *words) for name, words in shapes.items()}
    for threads in (1, 4):
        sizes = ["--rectangles", int(0.05 * million), "--tasks", 4, "--threads", threads]
        rows[f"netbuild {threads} threads"] = Row(STEADY, [NETBUILD, *sizes])
    return rows


def study_rows(scale):
    ours = {"contenders": ("bfm",)}
    both = {"contenders": ("glibc", "bfm")}
    rows = {"cookie pairs 64 B": pattern(COOKIES, "cookie_pairs", 30e6 * scale, 64, **ours)}
    for size in (100, 200, 400, 800):
        words = ("figure_4", size * MB * scale, 250, 256)
        rows[f"pattern 25 at {size * scale:g} MB"] = pattern(GROWTH, *words, **ours)
    for kind, least, most, powers in [("small", 8, 32, 5), ("tree", 33 * KB, 60 * KB, 3)]:
        for power in range(3, 3 + powers):
            words = ("latency", 200_000 * scale, max(10**power * scale, 10), least, most)
            rows[f"latency, 10^{power} free {kind} blocks"] = pattern(
                LATENCY, *words, once=True, **both
            )
    rows["idle thread"] = pattern(RETURN, "idle_thread", 800 * MB * scale, 3000 * scale, once=True)
    rows["short threads"] = pattern(RETURN, "short_threads", 50_000 * scale, once=True, **both)
    return rows


def all_rows(scale, finkler_bytes):
    finkler = finkler_rows(finkler_bytes * scale)
    return {**finkler, **steady_rows(scale), **study_rows(scale)}
