"""The compact forms in which series and call chains reach the page."""

import json
from dataclasses import dataclass, field

import numpy as np

from bfm.arrays import Floats
from bfm.model.frames import Chain, Frame
from bfm.terminal import printable, shorten

Json = dict[str, object]

_LONGEST_TEXT = 400
_NODE_CHARACTERS = 12
_MOST_FRAMES = 1200


def dumps(value: object) -> str:
    """JSON without `<`, so that nothing in it can end the element that holds it."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")


def text(raw: str, longest: int = _LONGEST_TEXT) -> str:
    return shorten(printable(raw), longest)


def changes(amounts: Floats) -> list[int]:
    """Pairs of numbers: the instants since the last change, and the change in bytes."""
    steps = np.diff(np.round(amounts), prepend=0)
    where = np.flatnonzero(steps)
    pairs = np.column_stack((np.diff(where, prepend=0), steps[where]))
    return [int(number) for number in pairs.ravel().tolist()]


@dataclass
class CallTable:
    """The chains that the page shows, as a tree: each node has a parent and a frame."""

    frames: list[Json] = field(default_factory=list)
    parents: list[int] = field(default_factory=list)
    node_frames: list[int] = field(default_factory=list)
    characters: int = 0  # that all this takes as JSON
    _frame_numbers: dict[Frame, int] = field(default_factory=dict)
    _nodes: dict[tuple[int, int], int] = field(default_factory=dict)

    def node(self, chain: Chain) -> int:
        frames, half = chain.frames, _MOST_FRAMES // 2
        if len(frames) > _MOST_FRAMES:
            frames = (*frames[:half], Frame(), *frames[-half:])
        node = -1
        for frame in reversed(frames):
            node = self._child(node, self._frame_number(frame))
        return node

    def _child(self, parent: int, frame: int) -> int:
        if (parent, frame) not in self._nodes:
            self._nodes[parent, frame] = len(self.parents)
            self.parents.append(parent)
            self.node_frames.append(frame)
            self.characters += _NODE_CHARACTERS
        return self._nodes[parent, frame]

    def _frame_number(self, frame: Frame) -> int:
        number = self._frame_numbers.setdefault(frame, len(self.frames))
        if number == len(self.frames):
            self.frames.append({"name": text(frame.name), "place": _place(frame)})
            self.characters += len(dumps(self.frames[-1]))
        return number


def _place(frame: Frame) -> str:
    """All that the short name leaves out."""
    source = f"{frame.file}:{frame.line}" if frame.file and frame.line else frame.file
    signature = frame.function if frame.function != frame.name else None
    parts = (source or frame.module, "inlined" if frame.inlined else None, signature)
    return " \N{MIDDLE DOT} ".join(text(part) for part in parts if part)
