"""Chains gathered into the rows of an answer."""

from dataclasses import replace

import numpy as np

from bfm.arrays import Floats, Ints, Keys, distinct, mix, sum_by
from bfm.model import python, tags
from bfm.model.frames import IMPORTS, Chain, Frame, Kind, Role
from bfm.model.tree import CallTree
from bfm.questions.scope import Scope

# Ways to group beyond the user's. A site is a function, shown with the line and the callers that
# account for most of it; by caller, it is split by the function that called it. Calls are the
# functions of a chain without their lines.
BY_SITE = "site"
BY_CALLER = "caller"
BY_CALLS = "calls"

IMPORTS_KEY = np.uint64(1)

_DOMINANT_SHARE = 0.8
_WITHOUT_TAG = {"thread": "(threads without a name)", "label": "(no label)"}
_TAG_UNKNOWN = "(not known: small chains, summed)"


def grouped(
    tree: CallTree, chains: Ints, by: str, fold_recursion: bool = True
) -> tuple[Keys, Ints]:
    """The sorted keys of the groups, which are the same in any trace, and each chain's group."""
    symbols = tree.symbols
    if by in (BY_CALLS, "chain"):
        is_folded = fold_recursion or by == BY_CALLS
        chain_key = (
            tree.folded_keys(chains, by == "chain") if is_folded else tree.exact_keys[chains]
        )
        return _numbered(chain_key)
    if by in tags.KINDS:
        tag_key = symbols.tag_key[tree.tag(tags.KINDS[by])[chains]]
        return _numbered(mix(tag_key, tree.is_summed[chains].astype(np.int64)))
    if by == BY_CALLER:
        function = symbols.function_key
        return _numbered(mix(function[tree.site[chains]], function[tree.caller[chains]]))
    site = tree.module_site if by == "module" else tree.site
    frames, frame_of_chain = distinct(site[chains], len(symbols.location))
    frame_key = {"module": symbols.module_key, "line": symbols.line_key}.get(
        by, symbols.function_key
    )
    keys, group_of_frame = _numbered(frame_key.take(frames))
    return keys, group_of_frame.take(frame_of_chain)


def _numbered(keys: Keys) -> tuple[Keys, Ints]:
    unique, position = np.unique(keys, return_inverse=True)
    return unique, position


def shown_as(tree: CallTree, chain: int, by: str) -> Chain:
    """As much of a chain as all the members of its group have in common."""
    if kind := tags.KINDS.get(by):
        name = tree.symbols.strings[tree.symbols.tag[tree.tag(kind)[chain]]]
        name = name or (_TAG_UNKNOWN if tree.is_summed[chain] else _WITHOUT_TAG[by])
        return Chain((Frame(name, role=Role.OWN, kind=kind),))
    if by == "module":
        frame = tree.symbols.frame(tree.module_site[chain])
        module = python.module_of(frame.file or "") if frame.kind == Kind.PYTHON else frame.module
        return Chain((Frame(module=module, role=frame.role),))
    if by == "line":
        return Chain((replace(tree.symbols.frame(tree.site[chain]), inlined=False),))
    if by == "function":
        frame = tree.symbols.frame(tree.site[chain])
        offset = None if frame.function else frame.offset
        return Chain((replace(frame, line=None, offset=offset, inlined=False),))
    return tree.chain(chain)


class Groups:
    """Groups of the given distinct chains, numbered from 0 in order of `keys`.

    `of` is each chain's group. The heaviest chain by `weights` stands for its group.
    """

    def __init__(self, scope: Scope, chains: Ints, weights: Floats, by: str | None = None) -> None:
        self._tree = scope.trace.tree
        self._by = by or scope.selection.group_by
        self._chains, self._weights = chains, weights
        self.keys, self.of = grouped(self._tree, chains, self._by, scope.selection.fold_recursion)
        folds_imports = scope.selection.fold_imports and self._by not in tags.KINDS
        if folds_imports and (is_import := self._tree.is_import[chains]).any():
            self.keys, self.of = _numbered(np.where(is_import, IMPORTS_KEY, self.keys[self.of]))
        heaviest = np.flatnonzero(weights >= self.maximum(weights)[self.of])[::-1]
        self.leaders = np.zeros(len(self), dtype=np.int64)
        self.leaders[self.of[heaviest]] = chains[heaviest]

    def __len__(self) -> int:
        return len(self.keys)

    def sum(self, values: Floats) -> Floats:
        return sum_by(self.of, values, len(self))

    def error(self, errors: Floats) -> Floats:
        """Of a sum of independent estimates."""
        error: Floats = np.sqrt(self.sum(errors**2))
        return error

    def combine(self, name: str, values: Floats) -> Floats:
        return self.error(values) if name.endswith("_error") else self.sum(values)

    def maximum(self, values: Floats) -> Floats:
        """Of values that are not negative."""
        result = np.zeros(len(self))
        result[self.of] = values
        larger = np.flatnonzero(values > result[self.of])
        # ufunc.at is slow, and each round of plain assignment spares it about half of its work.
        for _ in range(3):
            result[self.of[larger]] = values[larger]
            larger = larger[values[larger] > result[self.of[larger]]]
        np.maximum.at(result, self.of[larger], values[larger])
        return result

    def chain(self, group: int) -> Chain:
        if self.keys[group] == IMPORTS_KEY:
            return IMPORTS
        if self._by in (BY_SITE, BY_CALLER):
            return self._common_chain(group)
        return shown_as(self._tree, int(self.leaders[group]), self._by)

    def _common_chain(self, group: int) -> Chain:
        """The leader's frames, as far outward as most of the group's weight shares them."""
        tree, leader = self._tree, int(self.leaders[group])
        members = np.flatnonzero(self.of == group)
        weights = self._weights[members]
        _, calls = grouped(tree, np.append(self._chains[members], leader), BY_CALLS)
        if weights[calls[:-1] == calls[-1]].sum() >= _DOMINANT_SHARE * weights.sum():
            return tree.chain(leader)
        site = shown_as(tree, leader, "line")
        return Chain(site.frames + tree.chain(leader).path[1:2]) if self._by == BY_CALLER else site


def ranked(values: Floats, top: int) -> Ints:
    """The positions of the largest positive values, largest first; all of them if `top` is 0."""
    candidates = np.flatnonzero(values > 0)
    if 0 < top < len(candidates):
        least = np.partition(values[candidates], -top)[-top]
        candidates = candidates[values[candidates] >= least]
    return candidates[np.argsort(-values[candidates], kind="stable")][: top or None]
