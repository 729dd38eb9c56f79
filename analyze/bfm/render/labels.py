"""Chains in a line each: named by the user's own frame, with what tells them apart.

Labels are raw text. Whoever shows one makes it safe for the place where it goes.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence

from bfm.model.frames import Chain, Frame, Role
from bfm.render.table import CALLED_BY

REMAINDER_LABEL = "(chains too small to record)"

_FOLDED = "..."


def site_label(chain: Chain) -> str:
    """`load_rows (db.c:88)`."""
    return REMAINDER_LABEL if chain.is_remainder else chain.site.label


def chain_labels(chains: Sequence[Chain], callers: int = 2) -> list[str]:
    """`load_rows (db.c:88) < open_db < ... < reload`, and no two alike if their chains differ.

    Up to `callers` callers are shown without need. Beyond them, only the frames at which a chain
    parts from another in the list.
    """
    paths = [_path(chain) for chain in chains]
    forks = _forks(paths)
    labels = [
        REMAINDER_LABEL if chain.is_remainder else _label(path, fork, callers)
        for chain, path, fork in zip(chains, paths, forks)
    ]
    repeated = Counter(labels)
    return [
        _with_callee(label, chain) if repeated[label] > 1 else label
        for label, chain in zip(labels, chains)
    ]


def _path(chain: Chain) -> list[Frame]:
    """From the site outward, without wrappers and start-up, and once through each recursion."""
    least = min(chain.site.role, Role.UNNAMED_LIBRARY)
    path = [chain.site]
    for frame in chain.frames[chain.site_index + 1 :]:
        if (frame.role >= least or frame.role == Role.MISSING) and frame.name != path[-1].name:
            path.append(frame)
    return path


def _forks(paths: Sequence[list[Frame]]) -> list[dict[int, bool]]:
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


def _label(path: list[Frame], forks: dict[int, bool], callers: int) -> str:
    seen = {path[0].name}
    context: list[int] = []
    for depth, frame in enumerate(path[1:], start=1):
        if len(context) == callers:
            break
        if frame.name not in seen and (frame.function or not path[0].function):
            context.append(depth)
            seen.add(frame.name)
    parts, previous = [path[0].label], 0
    for depth in sorted({*context, *forks} - {0}):
        if depth > previous + 1:
            parts.append(_FOLDED)
        parts.append(path[depth].label if forks.get(depth) else path[depth].name)
        previous = depth
    return CALLED_BY.join(parts)


def _with_callee(label: str, chain: Chain) -> str:
    """For chains that differ only inside their site: in what it called, or in where."""
    inner = chain.frames[: chain.site_index]
    if not inner:
        return label
    named = [frame for frame in inner if frame.function and frame.role != Role.WRAPPER]
    callee = named[0] if named else inner[-1]
    site, separator, callers = label.partition(CALLED_BY)
    return f"{site} via {callee.name}{separator}{callers}"
