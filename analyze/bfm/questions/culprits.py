"""The function that the user can change, for memory that many chains may share.

Chains that show one trouble are named by their deepest common caller. That caller must be about
them: `main`, or a loop that does much healthy work besides, names nothing.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from bfm.arrays import Flags, Floats, Ints
from bfm.model.frames import ENTRY_POINTS, IMPORTS, STANDING, Chain, Role
from bfm.questions.pools import Pool, pool_of, through_pools
from bfm.questions.scope import Scope

_PICKS = 256  # chains, drawn by weight, that stand for all
_NEARLY_ALL = 0.85
_MOST = 0.5


@dataclass(frozen=True)
class Culprit:
    chain: Chain  # named by the culprit, and with the callers that nearly all its chains share
    leader: int  # the id of that chain
    members: Flags  # which of the given chains it stands for
    parts: list[tuple[str, float]]  # if it is a common caller: its callees' names and shares
    pool: Pool | None = None  # that blurs its chains


@dataclass(frozen=True)
class _Pick:
    id: int
    chain: Chain
    functions: tuple[int, ...]  # the key of each frame
    share: float

    @property
    def site(self) -> int:
        return self.functions[self.chain.site_index]

    def branch(self, caller: int) -> int:
        """The index of the telling frame that `caller` calls, or its own if it is the site."""
        index = self.functions.index(caller)
        inward = range(index - 1, self.chain.site_index - 1, -1)
        return next((i for i in inward if self.chain.frames[i].role > Role.RUNTIME), index)


def culprits(
    scope: Scope, chains: Ints, weights: Floats, reach: int | None = None
) -> Iterator[Culprit]:
    """By weight, about. `reach` is for chains that merely hold memory at one time: a common caller
    is at most so many calls from the site, and is sought only if no site has most of the weight."""
    weights = weights * (scope.kept[chains] & (chains > 0))
    if not weights.any():
        return
    tree = scope.trace.tree
    is_blurred = through_pools(tree)[chains]
    is_import = tree.is_import[chains] & scope.selection.fold_imports
    while weights.sum() > 0:
        if weights[is_import].sum() > _MOST * weights.sum():
            leader = int(chains[np.argmax(weights * is_import)])
            yield Culprit(IMPORTS, leader, is_import & (weights > 0), parts=[])
            weights = weights * ~is_import
            continue
        # A pool's chunks go to bystanders: they follow the chains that can be believed.
        is_minor = reach is None and weights[is_blurred | is_import].sum() < weights.sum() / 2
        is_set_aside = is_blurred & is_minor
        culprit = _Search(scope, chains, weights * ~(is_set_aside | is_import)).culprit(reach)
        members = culprit.members | is_set_aside & (weights > 0)
        yield replace(culprit, members=members, pool=pool_of(tree, chains, weights * members))
        weights = weights * ~members


class _Search:
    def __init__(self, scope: Scope, chains: Ints, weights: Floats) -> None:
        self._tree, self._chains, self._weights = scope.trace.tree, chains, weights
        self._churn = scope.trace.churn(scope.memory)
        self._keys = self._tree.symbols.function_key
        self._picks = list(self._drawn())

    def culprit(self, reach: int | None) -> Culprit:
        by_site: Counter[int] = Counter()
        for pick in self._picks:
            by_site[pick.site] += round(pick.share * _PICKS)
        site = by_site.most_common(1)[0][0]
        members = [pick for pick in self._picks if pick.site == site]
        seed = max(members, key=lambda pick: pick.share)
        if reach is not None and _share(members) >= _MOST:
            reach = 0
        index = self._common_caller(seed, members, reach)
        if reach is None:
            named = members if index is None else self._under(seed, index)
            wrapper = self._guilty_wrapper(seed, named)
            index = index if wrapper is None else wrapper
        if index is None:
            return self._named(seed, seed.chain.site_index, members, is_common=False)
        return self._named(seed, index, self._under(seed, index), is_common=True)

    def _common_caller(self, seed: _Pick, at_site: list[_Pick], reach: int | None) -> int | None:
        """Goes outward as far as callers are about the trouble, and takes the deepest that has
        nearly as much of it. None: the site itself does."""
        shares: dict[int | None, float] = {None: _share(at_site)}
        most = shares[None]
        for outer in _callers(seed)[: None if reach is None else reach + 1]:
            through = self._under(seed, outer)
            shares[outer] = _share(through)
            if _NEARLY_ALL * shares[outer] > most:
                if not self._is_about(seed.functions[outer], through):
                    break
                most = shares[outer]
        return next(index for index, share in shares.items() if share >= _NEARLY_ALL * most)

    def _drawn(self) -> Iterator[_Pick]:
        """At even steps through the sum of the weights."""
        running = np.cumsum(self._weights)
        steps = (np.arange(_PICKS) + 0.5) / _PICKS * running[-1]
        places, counts = np.unique(np.searchsorted(running, steps), return_counts=True)
        for node, count in zip(self._chains[places].tolist(), counts.tolist()):
            functions = tuple(self._keys[self._tree.rows(node)].tolist())
            yield _Pick(node, self._tree.chain(node), functions, count / _PICKS)

    def _through(self, function: int) -> list[_Pick]:
        return [pick for pick in self._picks if function in pick.functions]

    def _under(self, seed: _Pick, index: int) -> list[_Pick]:
        through = self._through(seed.functions[index])
        chains = np.array([pick.id for pick in through], dtype=np.int64)
        return list(compress(through, self._can_name(seed, index, chains)))

    def _can_name(self, seed: _Pick, index: int, chains: Ints) -> Flags:
        """A framework's function does not stand for the user's code that it calls."""
        is_caller = index >= seed.chain.site_index
        standing = STANDING[seed.chain.frames[index].role if is_caller else Role.PYTHON_OWN]
        roles = self._tree.symbols.role[self._tree.site[chains]]
        can_name: Flags = np.take(STANDING, roles) <= standing
        return can_name

    def _passing(self, *functions: int) -> Flags:
        return self._tree.passing_through(np.isin(self._keys, np.array(functions, dtype=np.uint64)))

    def _is_about(self, caller: int, picks: list[_Pick]) -> bool:
        """Whether most of what it ever allocated went the ways on which the trouble lies."""
        callees = {pick.functions[pick.branch(caller)] for pick in picks} - {caller}
        involved = self._passing(*callees) | (self._keys[self._tree.site] == np.uint64(caller))
        return self._has_allocated_most(involved, caller)

    def _has_allocated_most(self, chains: Flags, function: int) -> bool:
        ids = self._churn.chain
        allocated = self._churn.columns["allocated"] * self._passing(function)[ids]
        return bool(allocated[chains[ids]].sum() >= _MOST * allocated.sum())

    def _guilty_wrapper(self, seed: _Pick, members: list[_Pick]) -> int | None:
        """A function that many call is itself to blame if the trouble follows it to all of them."""
        frames = seed.chain.frames
        inward = range(seed.chain.site_index - 1, -1, -1)
        index = next((i for i in inward if frames[i].role == Role.WRAPPER_BY_USE), None)
        if index is None or _share(members) >= _MOST * _share(self._through(seed.functions[index])):
            return None
        troubled = np.zeros(len(self._tree), dtype=bool)
        troubled[self._chains[self._weights > 0]] = True
        return index if self._has_allocated_most(troubled, seed.functions[index]) else None

    def _named(self, seed: _Pick, index: int, picks: list[_Pick], is_common: bool) -> Culprit:
        function = seed.functions[index]
        if is_common:
            members = self._passing(function)[self._chains]
            members &= self._can_name(seed, index, self._chains)
        else:
            members = self._keys[self._tree.site[self._chains]] == np.uint64(function)
        end = index + 1
        while end < len(seed.functions) and _NEARLY_ALL * _share(picks) <= _share(
            [pick for pick in picks if seed.functions[end] in pick.functions]
        ):
            end += 1
        parts: Counter[str] = Counter()
        for pick in picks if is_common else ():
            if pick.functions[branch := pick.branch(function)] != function:
                parts[pick.chain.frames[branch].name] += round(pick.share * _PICKS)
        return Culprit(
            chain=replace(seed.chain, frames=seed.chain.frames[:end], named_by=index),
            leader=seed.id,
            members=members & (self._weights > 0),
            parts=[(name, count / _PICKS / _share(picks)) for name, count in parts.most_common(3)],
        )


def _callers(pick: _Pick) -> list[int]:
    """The indexes of the named frames from the site outward, once for each function, but for the
    outermost: all of a thread's work goes through that."""
    chain = pick.chain
    indexes: dict[int, int] = {}
    for index in range(chain.site_index, len(chain.frames)):
        frame = chain.frames[index]
        if frame.role >= max(chain.site.role, Role.UNNAMED_LIBRARY):
            indexes.setdefault(pick.functions[index], index)
    inner = list(indexes.values())[:-1]
    return [i for i in inner if chain.frames[i].function not in (None, *ENTRY_POINTS)]


def _share(picks: list[_Pick]) -> float:
    return sum(pick.share for pick in picks)
