"""A thread's name and its label. The trace has them as the outermost frames of a chain. Here they
are taken out, so that no answer depends on them unless it is asked to."""

from dataclasses import dataclass

import numpy as np

from bfm.arrays import Ints
from bfm.model.frames import Kind

KINDS = {"thread": Kind.THREAD, "label": Kind.LABEL}


@dataclass(frozen=True)
class Tags:
    """Of each kind, the location that tags each of `nodes`, and so all below it; or 0."""

    nodes: Ints
    locations: dict[Kind, Ints]


def detach_tags(parent: Ints, location: Ints, kind_of_location: Ints) -> Tags:
    """Makes the root the parent of whatever hangs from a tag."""
    kinds = list(KINDS.values())
    is_tag = np.isin(kind_of_location, kinds)
    nodes = np.flatnonzero(is_tag[location[parent]]) if is_tag.any() else parent[:0]
    outer, inner = location[parent[parent[nodes]]], location[parent[nodes]]
    parent[nodes] = 0
    of_kind = (
        np.maximum(*(tag * (kind_of_location[tag] == kind) for tag in (outer, inner)))
        for kind in kinds
    )
    return Tags(nodes, dict(zip(kinds, of_kind)))
