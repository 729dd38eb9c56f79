"""Chains in a line each: named by the user's own frame, with what tells them apart.

Labels are raw text. Whoever shows one makes it safe for the place where it goes.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence

from bfm.model import python
from bfm.model.frames import ENTRY_POINTS, Chain, Frame, Kind, Role
from bfm.render.table import CALLED_BY

REMAINDER_LABEL = "(chains too small to record)"

_FOLDED = "..."
_ONLY_CALL_NATIVE_CODE = ("ctypes", "_cffi_backend")


def site_label(chain: Chain) -> str:
    """`load_rows (db.c:88)`."""
    return REMAINDER_LABEL if chain.is_remainder else chain.site.label


def chain_labels(chains: Sequence[Chain], callers: int = 2) -> list[str]:
    """`load_rows (db.c:88) < open_db < ... < reload`, and no two alike if their chains differ.

    Up to `callers` callers are shown without need. Beyond them, only the frames at which a chain
    parts from another in the list.
    """
    paths = [chain.path for chain in chains]
    forks = _forks(paths)
    return [
        REMAINDER_LABEL if chain.is_remainder else _label(chain, path, fork, callers)
        for chain, path, fork in zip(chains, paths, forks)
    ]


def holder_label(chain: Chain, by_caller: bool) -> str:
    """By caller, `load_rows (db.c:88) via grab`."""
    if not by_caller or len(chain.path) < 2:
        return site_label(chain)
    return f"{chain.path[1].label} via {chain.site.name}"


def site_and_caller(chain: Chain) -> str:
    """For a sentence: `load_rows (db.c:88), called by open_db,`."""
    path = chain.path
    if len(path) < 2 or path[1].name in ENTRY_POINTS:
        return site_label(chain)
    return f"{site_label(chain)}, called by {path[1].name},"


def _forks(paths: Sequence[Sequence[Frame]]) -> list[dict[int, bool]]:
    """For each path, the depths at which it parts from others, and whether only by its line."""
    forks: list[dict[int, bool]] = [{} for _ in paths]
    pending = [(0, list(range(len(paths))))]
    while pending:
        depth, members = pending.pop()
        branches = defaultdict(list)
        for member in members:
            if depth < len(paths[member]):
                branches[paths[member][depth].label].append(member)
        names = Counter(paths[branch[0]][depth].name for branch in branches.values())
        for branch in branches.values():
            if len(branch) < len(members):
                for member in branch:
                    forks[member][depth] = names[paths[member][depth].name] > 1
            if len(branch) > 1:
                pending.append((depth + 1, branch))
    return forks


def _label(chain: Chain, path: Sequence[Frame], forks: dict[int, bool], callers: int) -> str:
    parts, previous = [path[0].label + _via(chain)], 0
    for depth in sorted({*range(min(callers + 1, len(path))), *forks} - {0}):
        if depth > previous + 1:
            parts.append(_FOLDED)
        parts.append(path[depth].label if forks.get(depth) else path[depth].name)
        previous = depth
    if chain.has_any_callers and previous == len(path) - 1:
        parts.append("(any callers)")
    return CALLED_BY.join(parts) + (" [deep chain: its middle was cut]" if chain.is_cut else "")


def python_via(chain: Chain) -> str:
    """` via numpy`: the package that a Python frame called, or else the native function."""
    inner = chain.frames[: chain.site_index][::-1]
    paths = [(frame.file if frame.kind == Kind.PYTHON else frame.module) or "" for frame in inner]
    installed = filter(python.is_third_party, paths)
    packages = filter(None, map(python.package_of, [*installed, *paths]))
    name = next(packages, None)
    if name is None or name in _ONLY_CALL_NATIVE_CODE:
        own = [
            f
            for f, path in zip(inner, paths)
            if f.role == Role.OWN and f.file and not python.package_of(path)
        ]
        name = own[-1].name if own else name
    return f" via {name}" if name and name != python.package_of(chain.site.file or "") else ""


def _via(chain: Chain) -> str:
    """The library function or shared helper through which the user's own frame allocated."""
    if chain.site.kind == Kind.PYTHON:
        return python_via(chain)
    for frame in reversed(chain.frames[: chain.site_index]):
        if frame.role in (Role.RUNTIME, Role.WRAPPER_BY_USE, Role.LIBRARY) and frame.function:
            return f" via {frame.name}"
    return ""
