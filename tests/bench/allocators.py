"""The allocators that BFM's heap is compared with, and the targets that name them."""
import ctypes.util
import sys

from tests.bench.measure import geometric_mean, median
from tests.bench.tables import format_ratio, ratios

LIBRARIES = {"jemalloc": "jemalloc", "mimalloc": "mimalloc", "tcmalloc": "tcmalloc_minimal"}
PEERS = ("glibc", *LIBRARIES)
HUGE_PAGES = "glibc+THP"


def allocators():
    """{name: the environment that selects it}."""
    found = {"glibc": {}, HUGE_PAGES: {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}}
    for name, library in LIBRARIES.items():
        if soname := ctypes.util.find_library(library):
            found[name] = {"LD_PRELOAD": soname}
        else:
            print(f"{name} is not installed, and is left out", file=sys.stderr)
    return found


def worst(what, figures, limit):
    row = max(figures, key=figures.get)
    return (f"{what} ({row})", figures[row], limit, format_ratio)


def against_best_peer(what, results, ours, limit):
    means = {peer: ratios(results, ours, peer) for peer in PEERS}
    means = {peer: geometric_mean(found.values()) for peer, found in means.items() if found}
    return worst(f"time over {what}, to the best peer's", means, limit)


def worst_rss(results, ours):
    over = {
        row: (median(samples[ours], "rss_bytes") - 8e6) / median(samples["glibc"], "rss_bytes")
        for row, samples in results.items()
    }
    return worst("worst peak RSS less 8 MB, to glibc's", over, 1.1)
