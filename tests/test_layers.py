"""Knowledge flows one way: which directory may include or import which, and no calls in a circle.

docs/architecture.md gives the reasons.
"""
import ast
import graphlib
import re
from collections import defaultdict
from pathlib import PurePosixPath

import pytest

from tests.support import BUILD, ROOT, run

EVERYWHERE = ["libbfm/assert.h"]
# The first malloc installs the stand-ins for another allocator, which later call malloc.
# The heap registers its fork handlers by the function of libc's that it also wraps.
CALLS_UPWARD = {"displace_other_allocator", "__register_atfork"}


def stacked(*layers, over=()):
    """Each layer may use those before it. The members of a tuple may not use each other."""
    table, below = {}, list(over)
    for layer in layers:
        members = (layer,) if isinstance(layer, str) else layer
        table.update({member: list(below) for member in members})
        below += members
    return table


MAY_INCLUDE = {
    **stacked(
        ("libbfm", "libbfm/include"),
        "libbfm/system",
        "libbfm/trees",
        "libbfm/buckets",
        "libbfm/threads",
        "libbfm/inspect",
        "libbfm/api",
        "libbfm/foreign",
    ),
    **stacked(
        "tracer/emit/base",
        "tracer/emit/unwind",
        "tracer/emit/transport",
        "tracer/emit/events",
        "tracer/emit/scan",
        ("tracer/emit/python", "tracer/emit/wrap"),
        "tracer/emit",
        over=["tracer/common", "tracer/include", "libbfm/observer.h"],
    ),
    **stacked("tracer/common", "tracer/format", "tracer/symbols", "tracer/symbolize"),
    **stacked(
        "tracer/ledger/accounts",
        "tracer/ledger/timelines",
        "tracer/ledger/writer",
        "tracer/ledger",
        over=["tracer/common", "tracer/format", "tracer/symbols", "patricia"],
    ),
    "tracer/accountant": ["tracer/common", "tracer/ledger/ledger.h"],
    "tracer/command": ["tracer/common"],
    "tracer/include": [],
    "patricia": [],
}

MAY_IMPORT = stacked(
    "bfm",
    "bfm/reader",
    "bfm/model",
    "bfm/questions",
    "bfm/timelines",
    "bfm/render",
    ("bfm/export", "bfm/plot", "bfm/report"),
    "bfm/live",
    "bfm/commands",
    "bfm/cli",
    "bfm/__main__",
)

# For each program, its directories, and where the build keeps the object file of a source.
OBJECTS = {
    "heap": (["libbfm"], lambda name: name.replace("libbfm", "heap/observed")),
    "tracer": (["tracer/emit"], lambda name: name),
    **{
        program: (
            [f"tracer/{part}" for part in (program, "common", *parts)],
            lambda name: f"obj/recorder/{name}",
        )
        for program, parts in {
            "accountant": ("format", "symbols", "ledger"),
            "symbolize": ("format", "symbols"),
            "command": (),
        }.items()
    },
}


def layer_of(name, table):
    path = PurePosixPath(name)
    return next(str(place) for place in (path, *path.parents) if str(place) in table)


def forbidden(uses, table):
    return [
        f"{user} -> {used}"
        for user, names in uses.items()
        for used in names
        if not {used, layer_of(used, {*table, *EVERYWHERE})}
        & {layer_of(user, table), *table[layer_of(user, table)], *EVERYWHERE}
    ]


def circle_in(graph):
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def c_files(*directories):
    found = (path for directory in directories for path in (ROOT / directory).rglob("*.[ch]"))
    return [str(path.relative_to(ROOT)) for path in found]


def includes():
    return {
        name: re.findall(r'^#include "(.+)"', (ROOT / name).read_text(), re.MULTILINE)
        for name in c_files("libbfm", "patricia", "tracer")
    }


def imports():
    """Modules as paths without a suffix, and every one that they import, however late."""
    modules = {
        str(path.relative_to(ROOT / "analyze").with_suffix("")).removesuffix("/__init__"): path
        for path in (ROOT / "analyze/bfm").rglob("*.py")
    }
    uses = {module: set() for module in modules}
    for module, path in modules.items():
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, (ast.Import, ast.ImportFrom)):
                package = getattr(node, "module", None)
                for alias in node.names:
                    name = ".".join(filter(None, (package, alias.name))).replace(".", "/")
                    uses[module].add(layer_of(name, modules) if name.startswith("bfm") else name)
    return uses


def own_imports():
    return {m: {n for n in names if n.startswith("bfm")} for m, names in imports().items()}


def calls_between(objects):
    """For each object file, those that define what it refers to."""
    definers, wanted = {}, defaultdict(set)
    for line in run("nm", "--extern-only", "--portability", "-A", *objects).stdout.splitlines():
        file, symbol, kind = line.split()[:3]
        if symbol in CALLS_UPWARD:
            continue
        if kind == "U":
            wanted[file].add(symbol)
        else:
            definers[symbol] = file
    return {
        file: {definers[s] for s in symbols if s in definers} for file, symbols in wanted.items()
    }


def test_a_directory_includes_only_what_lies_below_it():
    assert forbidden(includes(), MAY_INCLUDE) == []


def test_a_package_imports_only_what_lies_below_it():
    assert forbidden(own_imports(), MAY_IMPORT) == []


def test_no_header_or_module_needs_itself():
    assert circle_in(includes()) is None
    assert circle_in(own_imports()) is None


def test_only_the_pictures_need_matplotlib():
    users = {m for m, names in imports().items() if any(n.startswith("matplotlib") for n in names)}
    assert {layer_of(module, MAY_IMPORT) for module in users} == {"bfm/plot"}


@pytest.mark.parametrize("program", OBJECTS)
def test_no_file_is_called_by_one_that_it_calls(program):
    directories, object_of = OBJECTS[program]
    sources = [name for name in c_files(*directories) if name.endswith(".c")]
    calls = calls_between([BUILD / object_of(name[:-1] + "o") for name in sources])
    assert any(calls.values()) and circle_in(calls) is None


def test_the_checks_see_a_step_upward_and_a_circle():
    upward = {"tracer/format/a.c": ["tracer/common/b.h", "tracer/ledger/ledger.h"]}
    assert forbidden(upward, MAY_INCLUDE) == ["tracer/format/a.c -> tracer/ledger/ledger.h"]
    assert circle_in({"a": ["b"], "b": ["c"], "c": ["a"]})
