"""The heap and the tracer from end to end, in a way that also works for an emulated build."""
import os

import pytest

from tests.support import BUILD, ROOT, ask, bfm, bytes_in, functions, run, wait_for

PORT = ROOT / os.environ.get("BFM_PORT_BUILD", BUILD)
EMULATOR = os.environ.get("BFM_PORT_EMULATOR")
NETBUILD = PORT / "samples/netbuild"
THREADED_NETBUILD = [NETBUILD, "--rectangles", 500, "--threads", 3, "--tasks", 6]
MEGABYTE = 1_000_000


def run_on(library, *command, check=True, **variables):
    preload = PORT / "lib" / library if library else ""
    if EMULATOR:
        return run(EMULATOR, "-E", f"LD_PRELOAD={preload}", *command, env=variables, check=check)
    return run(*command, env={**variables, "LD_PRELOAD": preload}, check=check)


def held_by(answer, name):
    return [c for c in answer["chains"] if any(name in (f or "") for f in functions(c))]


@pytest.fixture
def record(tmp_path):
    """Traces a command, which must behave as it does untraced. Gives its complete traces."""

    def trace(*command, processes=1, **variables):
        accountant = BUILD / "lib/bfm/bfm-account"
        variables.update(BFM_OUTPUT=tmp_path, BFM_ACCOUNTANT=accountant)
        traced = run_on("libbfm-trace.so", *command, check=False, **variables)
        plain = run_on(None, *command, check=False)
        assert (traced.returncode, traced.stdout) == (plain.returncode, plain.stdout)
        assert traced.stderr == plain.stderr

        def complete():
            paths = sorted(tmp_path.glob("*.bfm"))
            return len(paths) == processes and all(ask("summary", p)["complete"] for p in paths)

        wait_for(complete, "the accountants")
        if EMULATOR:
            # The accountant takes the emulator for the executable, where that shifts addresses.
            bfm("symbolize", tmp_path, "--debug-dir", command[0].parent)
        return tmp_path

    return trace


@pytest.fixture
def scenario(compiled):
    return compiled("tests/ports/programs/scenario.cpp")


def test_threads_get_the_same_answers_on_the_heap():
    on_bfm = run_on("libbfm.so", *THREADED_NETBUILD)
    assert (on_bfm.stdout, on_bfm.stderr) == (run_on(None, *THREADED_NETBUILD).stdout, "")


def test_chains_reach_from_the_allocation_to_main(record, mode):
    traces = record(NETBUILD, "--rectangles", 2000, BFM_MODE=mode, BFM_INTERVAL="1k")
    names = functions(held_by(ask("peak", traces, "--top", 0), "create_random_input")[0])
    expected = ["create_random_input", "run_task", "run_tasks", "main"]
    assert [name for name in names if name in expected] == expected


def test_no_event_of_any_thread_is_lost(record):
    traces = record(*THREADED_NETBUILD, BFM_MODE="exact")
    assert ask("summary", traces)["allocations"] == pytest.approx(10 * 6 * 500, rel=0.1)
    assert bytes_in(ask("leaks", traces, "--top", 0), "run_task") < 10_000


def test_exceptions_mappings_and_the_scan_work(record, scenario):
    traces = record(scenario, BFM_MODE="exact", BFM_LEAKS=1)
    leaks = ask("leaks", traces, "--top", 0)
    (kept,), lost = held_by(leaks, "keep_block"), held_by(leaks, "lose_blocks")
    assert (kept["kind"], kept["bytes"]) == ("reachable", MEGABYTE)
    # The scan is conservative: a stale register may keep a block or two.
    assert 98_000 <= sum(chain["bytes"] for chain in lost if chain["kind"] == "lost") <= 100_000
    (mapped,) = held_by(ask("peak", traces, "--memory", "mapped"), "map_pages")
    assert mapped["bytes"] == 1 << 20


def test_a_forked_child_has_its_own_trace_with_the_inherited_blocks(record, scenario):
    for trace in record(scenario, "fork", processes=2, BFM_MODE="exact").glob("*.bfm"):
        (kept,) = held_by(ask("leaks", trace, "--top", 0), "keep_block")
        assert kept["bytes"] == MEGABYTE
