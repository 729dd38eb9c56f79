"""Chains through code without unwind data, and names from a perf map."""
import contextlib
import os
import platform
import subprocess
from pathlib import Path

import pytest

from tests.support import BFM, ask, bfm, bytes_in, functions, wait_for
from tests.support.commands import environment

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="it generates machine code")

HELD_BYTES = 100_000


@pytest.fixture
def runtime(compiled):
    return compiled("tests/tracer/jit/programs/tiny_jit.c")


def held_chains(directory):
    chains = ask("at", directory, "end", "--top", "0")["chains"]
    return [chain for chain in chains if "hold" in functions(chain)]


def is_in_trace(directory, function):
    return function in bfm("at", directory, "end", "--json", check=False).stdout


@contextlib.contextmanager
def running(directory, *command):
    """Gives the process, which waits for a line, and the path of its map."""
    words = [BFM, "run", "--jit", "--mode=exact", "-o", directory, "--", *command]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(words, env=environment(), **pipes) as process:
        yield process, Path(f"/tmp/perf-{int(process.stdout.readline())}.map")
        process.communicate()


def test_a_chain_goes_on_by_frame_pointers(runtime, traced, mode):
    (chain,) = held_chains(traced(runtime, "nameless", mode=mode).directory)
    assert functions(chain)[:5] == ["hold", None, None, "run_two_pieces", "main"]


def test_a_frame_pointer_that_is_none_adds_no_frame(runtime, traced):
    (chain,) = held_chains(traced(runtime, "false").directory)
    assert (functions(chain), chain["blocks"]) == (["hold", None], 6)


def test_endless_new_code_is_bounded_and_still_walked(runtime, traced):
    (chain,) = held_chains(traced(runtime, "many", mode="exact").directory)
    assert [frame["offset"] for frame in chain["frames"][1:3]] == [None, None]
    assert functions(chain)[3:5] == ["run_two_pieces", "main"]


@pytest.mark.parametrize(
    "written, function, file, line",
    [
        ("JS:*load /my app/a.js:5:22", "load", "/my app/a.js", 5),
        ("JS:~get size node:buffer:7:1", "get size", "node:buffer", 7),
        ("LazyCompile:^ file:///a.mjs:9", "(anonymous)", "/a.mjs", 9),
        ("void shop.Cart.add(int, java.lang.String[])", "shop.Cart.add", None, None),
        ("StubRoutines (1)", "StubRoutines (1)", None, None),
        pytest.param("x" * 50_000, "x" * 2047, None, None, id="long"),
    ],
)
def test_names_come_from_the_map(runtime, traced, written, function, file, line):
    (chain,) = held_chains(traced(runtime, "early", written, flags=["--jit"]).directory)
    inner, outer = chain["frames"][1:3]
    assert (inner["function"], inner["file"], inner["line"]) == (function, file, line)
    assert (outer["function"], outer["language"]) == ("outer", "jit")


def test_a_map_that_comes_at_the_end_names_what_was_written_before(runtime, tmp_path):
    with running(tmp_path, runtime, "late", "at_last"):
        wait_for(lambda: is_in_trace(tmp_path, "run_two_pieces"))
    assert functions(held_chains(tmp_path)[0])[:3] == ["hold", "at_last", None]


@pytest.mark.parametrize("how", ["a", "w"], ids=["appended", "written anew"])
def test_code_that_takes_the_place_of_other_code_has_its_own_name(runtime, tmp_path, how):
    with running(tmp_path, runtime, "reused", "first") as (process, perf_map):
        wait_for(lambda: is_in_trace(tmp_path, "first"))
        lines = perf_map.read_text().replace("first", "second")
        with perf_map.open(how) as file:
            file.write("no line of a map\nffffffffffffffff 9 wraps\n1 ffffffffff huge\n" + lines)
        bfm("mark", process.pid, "the trace and its names are brought up to date")
        print(file=process.stdin, flush=True)
    answer = ask("at", tmp_path, "end")
    assert bytes_in(answer, "first") == bytes_in(answer, "second") == HELD_BYTES


def test_the_map_of_an_earlier_process_is_not_believed(runtime, tmp_path):
    with running(tmp_path, runtime, "late") as (_, perf_map):
        wait_for(lambda: is_in_trace(tmp_path, "run_two_pieces"))
        offset = held_chains(tmp_path)[0]["frames"][1]["offset"]
        draft = perf_map.with_suffix(".draft")
        draft.write_text(f"{offset:x} 1 stale\n")
        os.utime(draft, (0, 0))
        draft.rename(perf_map)
    assert functions(held_chains(tmp_path)[0])[:3] == ["hold", None, None]


@pytest.mark.parametrize(
    "flags, options, stays",
    [(["--jit"], "", False), ([], "", True), (["--jit"], "--perf-basic-prof", True)],
)
def test_only_a_map_that_the_flag_asked_for_is_removed(runtime, traced, flags, options, stays):
    result = traced(runtime, "early", "inner", flags=flags, env={"NODE_OPTIONS": options})
    perf_map = Path(result.stdout.strip())
    assert perf_map.exists() == stays
    perf_map.unlink(missing_ok=True)
    assert "inner" in functions(held_chains(result.directory)[0])
