"""What the tracer reports besides the heap's blocks, and what it takes from the environment."""
import signal
from collections import Counter
from itertools import product

import pytest

from tests.support import BUILD, LIBBFM_TRACE, ask, functions, run

PROGRAMS = "tests/tracer/emit/programs"


def test_mappings_are_followed_through_holes_moves_and_failures(compiled, traced, mode):
    result = traced(compiled(f"{PROGRAMS}/mappings.c"), mode=mode)
    held = Counter()
    for chain in result.ask("at", "end", "--memory", "mapped", "--top", "0")["chains"]:
        held[next(name for name in functions(chain) if name != "map")] += chain["bytes"] / 2**20
    assert +held == {
        "keeps_7_around_a_hole": 7,
        "keeps_3_underneath": 3,
        "keeps_1_on_top": 1,
        "keeps_9_by_growing": 9,
        "keeps_5_through_failures": 5,
    }


@pytest.mark.parametrize(
    "kind, size", [("foreign", 40), *product(["double", "interior"], [40, 3000, 50_000_000])]
)
def test_exact_mode_reports_a_false_deallocation_with_its_chain(compiled, traced, kind, size):
    result = traced(compiled(f"{PROGRAMS}/bad_free.c"), kind, size, mode="exact", check=False)
    assert result.returncode == 128 + signal.SIGABRT
    (bad,) = result.ask("summary")["bad_frees"]
    assert functions(bad)[:2] == ["free_wrongly", "main"]
    if kind == "double":
        assert bad["allocation_frames"][0]["function"] == "make_block"


def preloaded(directory, *command, **variables):
    return run(*command, env={"LD_PRELOAD": LIBBFM_TRACE, "BFM_OUTPUT": directory, **variables})


@pytest.mark.parametrize(
    "variable, value",
    [
        ("BFM_MODE", "fast"),
        ("BFM_INTERVAL", "0"),
        ("BFM_INTERVAL", "lots"),
        ("BFM_SEED", "x"),
        ("BFM_ACCOUNTANT", "/no/such/accountant"),
    ],
)
def test_a_bad_setting_gets_one_line_and_the_program_runs_on(tmp_path, variable, value):
    result = preloaded(tmp_path, "perl", "-e", "print 'x' x 5", **{variable: value})
    (line,) = result.stderr.splitlines()
    assert variable in line or value in line
    assert result.stdout == "xxxxx"
    assert not list(tmp_path.iterdir())


def test_a_seed_makes_the_estimates_repeat(traced):
    def estimate(seed):
        command = [BUILD / "samples/netbuild", "--rectangles", "20000"]
        return ask("summary", traced(*command, env={"BFM_SEED": seed}).directory)["peak_bytes"]

    assert estimate(1) == estimate(1) != estimate(2)


@pytest.mark.parametrize("mode", ["page", "exact"])
def test_threads_that_report_only_after_their_destructors_leave_nothing_behind(
    compiled, traced, mode
):
    result = traced(compiled(f"{PROGRAMS}/late_threads.c"), mode=mode)
    assert int(result.stdout) < 20_000  # a thousand senders take ten times that
    assert result.ask("summary")["end_bytes"] < 100_000
