"""The chains that suppressions are tried on, and the function that each called to allocate."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from bfm.arrays import Flags, Ints
from bfm.model.trace import Trace

# Other tools' chains begin with the allocating function. A trace tells only its family.
_C_FUNCTIONS = {
    "malloc": ("malloc",),
    "calloc": ("calloc",),
    "realloc": ("realloc", "reallocarray"),
    "aligned": ("memalign", "posix_memalign", "aligned_alloc", "valloc", "pvalloc"),
}
_FUNCTIONS = {
    **_C_FUNCTIONS,
    "new": tuple(
        f"operator new{brackets}(unsigned {size}{more})"
        for brackets in ("", "[]")
        for size in ("long", "int")
        for aligned in ("", ", std::align_val_t")
        for more in (aligned, f"{aligned}, std::nothrow_t const&")
    ),
}


class Candidates:
    def __init__(self, trace: Trace, chains: Ints) -> None:
        self.tree, self.symbols, self.chains = trace.tree, trace.tree.symbols, chains
        self._allocators = trace.allocators

    def through(self, frames: Flags) -> Flags:
        """For each chain, whether it has one of these frames."""
        if not frames.any():
            return np.zeros(len(self.chains), dtype=bool)
        return self.tree.passing_through(frames)[self.chains]

    def allocated_by(self, test: Callable[[str], bool], if_unknown: bool) -> Flags:
        """For each chain, whether the function that it called passes the test.

        Where an older trace does not say, all of C's functions must pass, or with `if_unknown` one.
        """
        passed = {family: any(map(test, names)) for family, names in _FUNCTIONS.items()}
        locations = np.zeros(len(self.symbols.first) - 1, dtype=bool)
        locations[:] = (any if if_unknown else all)(passed[family] for family in _C_FUNCTIONS)
        # A call site can reach several families, through a pointer or a tail call. All must pass.
        for verdict in (True, False):
            for family, sites in self._allocators.items():
                if passed.get(family, False) == verdict:
                    locations[sites] = verdict
        locations[self._in_operator_new] = False
        allocated: Flags = locations[self.tree.location[self.chains]]
        return allocated

    @cached_property
    def _in_operator_new(self) -> Ints:
        """The C++ runtime's has a frame of its own, below which other tools show no `malloc`."""
        frames = self.symbols.where(self.symbols.function, lambda f: f.startswith("operator new"))
        return self.symbols.location[frames]
