"""Massif's output file, for ms_print and massif-visualizer: a timeline, and some heap trees."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from bfm.export.source import Source, full_name, per_frame
from bfm.model.frames import Frame
from bfm.terminal import printable
from bfm.timelines.instants import Instants, landmarks

_CELLS = 100
_EVENLY_SPACED_TREES = 4
_MOST_MARKS = 8
_MOST_CHAINS = 20_000
_THRESHOLD = 0.001  # ms_print folds further, to 1% unless told otherwise
_ROOT = "(heap allocation functions) malloc/new/new[], --alloc-fns, etc."


@dataclass
class _Node:
    bytes: int = 0
    callers: dict[str, "_Node"] = field(default_factory=dict)


def encode(source: Source) -> bytes:
    scope, run = source.scope, source.scope.trace.run
    detailed = [*landmarks(scope, _EVENLY_SPACED_TREES, _MOST_MARKS), source.snapshot]
    instants = Instants(scope, _CELLS, also=detailed)
    trees = {instants.index_of(snapshot): snapshot for snapshot in detailed}
    peak = instants.index_of(detailed[0])
    lines = [
        f"desc: bfm --mode {_text(run.mode)} --memory {scope.memory.label}",
        f"cmd: {_text(run.command_line)}",
        "time_unit: ms",
    ]
    for index, (time, total) in enumerate(zip(instants.times, instants.total)):
        kind = "peak" if index == peak else "detailed" if index in trees else "empty"
        lines += ["#-----------", f"snapshot={index}", "#-----------"]
        lines += [f"time={round(time * 1000)}", f"mem_heap_B={round(total)}"]
        lines += ["mem_heap_extra_B=0", "mem_stacks_B=0", f"heap_tree={kind}"]
        if index in trees:
            lines += _tree_lines(_tree(Source(scope, trees[index], source.top or _MOST_CHAINS)))
    return "".join(f"{line}\n" for line in lines).encode()


def _tree(source: Source) -> _Node:
    """From the allocation outward."""
    root = _Node()
    describe = per_frame(_describe)
    for row in source.rows():
        size, node = round(row.figures["bytes"]), root
        root.bytes += size
        for text in map(describe, row.chain.frames):
            node = node.callers.get(text) or node.callers.setdefault(text, _Node())
            node.bytes += size
    return root


def _tree_lines(root: _Node) -> Iterator[str]:
    pending = [(0, _ROOT, root)]
    while pending:
        depth, text, node = pending.pop()
        callers = sorted(node.callers.items(), key=lambda caller: -caller[1].bytes)
        shown = [caller for caller in callers if caller[1].bytes >= _THRESHOLD * root.bytes]
        if small := [caller.bytes for _, caller in callers[len(shown) :]]:
            places = f"{len(small)} places, all" if len(small) > 1 else "1 place,"
            label = f"in {places} below massif's threshold ({_THRESHOLD:.2%})"
            shown.append((label, _Node(sum(small))))
        yield f"{' ' * depth}n{len(shown)}: {node.bytes} {text}"
        pending += [(depth + 1, *caller) for caller in reversed(shown)]


def _describe(frame: Frame) -> str:
    place = ""
    if frame.file:
        place = f" ({frame.file.rpartition('/')[2]}:{frame.line or 0})"
    elif frame.module:
        place = f" (in {frame.module})"
    return _text(f"0x{frame.offset or 0:X}: {full_name(frame)}{place}")


def _text(text: str) -> str:
    """ms_print takes all after a number sign for a comment, and C++ lambdas have one."""
    return printable(text).replace("#", "_")
