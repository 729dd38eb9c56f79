"""Allocators above malloc and mmap. They charge a whole chunk to whoever happened to need the next
one, so their chains name a bystander: the user needs their switch, or their own tool."""

import posixpath
import re
from dataclasses import dataclass

import numpy as np

from bfm.arrays import Flags, Floats, Ints
from bfm.model.tree import CallTree

_FAIR_PART = 0.1


@dataclass(frozen=True)
class Pool:
    name: str
    remedy: str  # completes "To see who uses it, ..."
    functions: str  # through which it takes a chunk
    unless: str = "(?!)"  # a function through which single blocks go once the switch is set
    modules: str = "(?!)"  # in place of the functions, where those have no names
    is_collected: bool = False  # a garbage-collected heap, whose chunks are mappings

    def chains(self, tree: CallTree) -> Flags:
        """For each chain id, whether it took a chunk of this pool."""
        symbols = tree.symbols
        frames = symbols.where(symbols.function, re.compile(self.functions).match)
        frames |= symbols.where_module(lambda p: re.match(self.modules, posixpath.basename(p)))
        if not frames.any():
            return np.zeros(len(tree), dtype=bool)
        single = symbols.where(symbols.function, re.compile(self.unless).match)
        return tree.passing_through(frames) & ~tree.passing_through(single)


POOLS = (
    Pool(
        "GLib's slice allocator",
        "run it with G_SLICE=always-malloc",
        r"g_slice_alloc$",
        unless=r"g_malloc$",
    ),
    Pool(
        "libstdc++'s pool allocator",
        "run it with GLIBCXX_FORCE_NEW=1",
        r"__gnu_cxx::(__pool_alloc_base::_M_allocate_chunk|__pool<\w+>::_M_reserve_block)",
    ),
    Pool("PHP's allocator", "run it with USE_ZEND_ALLOC=0", r"zend_mm_|_e(m|re)alloc"),
    Pool("Perl's arenas", "use the module Devel::MAT", r"Perl_more_(sv|bodies)$"),
    Pool("an APR pool", "build APR with --enable-pool-debug", r"apr_(palloc|pool_create_ex)$"),
)

COLLECTED_HEAPS = tuple(
    Pool(name, remedy, functions, modules=modules, is_collected=True)
    for name, remedy, functions, modules in (
        (
            "V8's garbage-collected heap",
            "run node with --heap-prof, or with --heapsnapshot-signal=SIGUSR2",
            r"v8::base::OS::",
            r"lib(node|v8)\.",
        ),
        (
            "Java's garbage-collected heap",
            "use `jcmd PID GC.class_histogram` or `jcmd PID GC.heap_dump`",
            r"(?!)",
            r"libjvm\.",
        ),
        (
            "Ruby's garbage-collected heap",
            "use ObjectSpace.trace_object_allocations",
            r"heap_page_(body_)?allocate",
            r"libruby",
        ),
        (".NET's garbage-collected heap", "use dotnet-gcdump", r"(?!)", r"lib(coreclr|clrgc)\."),
        ("libgc's garbage-collected heap", "build it with GC_DEBUG", r"GC_[a-z]", r"libgc\."),
    )
)


def pool_of(tree: CallTree, chains: Ints, weights: Floats) -> Pool | None:
    """One through which a fair part of the weight went."""
    least = _FAIR_PART * weights.sum()
    return next((pool for pool in POOLS if weights[pool.chains(tree)[chains]].sum() > least), None)


def through_pools(tree: CallTree) -> Flags:
    flags: Flags = np.logical_or.reduce([pool.chains(tree) for pool in POOLS])
    return flags
