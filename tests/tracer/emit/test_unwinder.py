"""The unwinder against libunwind's own unw_backtrace, frame by frame."""
import json
import platform
from collections import Counter

import pytest

from tests.support import BUILD, functions, run

pytestmark = pytest.mark.skipif(
    platform.machine() != "x86_64", reason="one program is machine code"
)

FRAMES = "tests/tracer/emit/programs/frames.c"
PARSE_SOME = "import ast, argparse, json; ast.dump(ast.parse(open(argparse.__file__).read()))"
REAL_PROGRAMS = {
    "python": ["/usr/bin/python3", "-c", PARSE_SOME],
    "perl": ["perl", "-MPOSIX", "-e", "my %h; $h{$_} = [split //] for 1 .. 5000"],
    "sqlite": [
        "sqlite3",
        ":memory:",
        "CREATE TABLE t AS SELECT value, hex(value) h FROM generate_series(1, 5000);"
        "CREATE INDEX i ON t(h); SELECT count(DISTINCT upper(h)) FROM t",
    ],
    "g++": ["g++", "-O1", "-S", "-o", "/dev/null", "-xc++", "-include", "vector", "/dev/null"],
    "ghostscript": ["gs", "-q", "-dBATCH", "-dNODISPLAY", "-c", "/Times-Roman findfont pop"],
}


@pytest.fixture
def checked(tmp_path):
    def check(*command, **variables):
        output = tmp_path / "counts"
        oracle = BUILD / "tests/tracer/emit/liboracle.so"
        preload = {"LD_PRELOAD": oracle, "ORACLE_OUTPUT": output, "PYTHONMALLOC": "malloc"}
        run(*command, env={**preload, **variables})
        counts = Counter()
        for line in output.read_text().splitlines():
            counts.update(json.loads(line))
        return counts

    return check


@pytest.mark.parametrize("program", REAL_PROGRAMS)
def test_the_fast_walk_agrees_on_real_programs(checked, program):
    counts = checked(*REAL_PROGRAMS[program])
    assert counts["chains"] > 1000
    assert counts["mismatches"] == 0
    assert counts["fallbacks"] < counts["chains"] / 100
    assert counts["fresh"] < counts["frames"] / 2


@pytest.mark.parametrize("program", REAL_PROGRAMS)
def test_the_full_walk_agrees_on_real_programs(checked, program):
    counts = checked(*REAL_PROGRAMS[program], ORACLE_FULL=23)
    assert counts["fallbacks"] > 40
    assert counts["mismatches"] == 0


@pytest.mark.parametrize("optimise", ["-O0", "-O2"])
@pytest.mark.parametrize("kind", ["twins", "alloca", "realigned", "signal"])
def test_the_previous_chain_is_reused_only_where_it_still_holds(checked, compiled, kind, optimise):
    counts = checked(compiled(FRAMES, optimise), kind)
    assert counts["chains"] >= 300
    assert (counts["mismatches"], counts["fallbacks"]) == (0, 0)


def test_a_frame_that_has_no_rule_goes_to_the_full_walk(checked, compiled):
    counts = checked(compiled(FRAMES, "-O2"), "odd")
    assert 100 < counts["fallbacks"] < 200
    assert counts["mismatches"] == 0


@pytest.mark.parametrize("full", [0, 1])
def test_a_chain_that_is_too_long_keeps_both_its_ends(checked, compiled, full):
    counts = checked(compiled(FRAMES, "-O2"), "deep", ORACLE_FULL=full)
    assert 100 < counts["cut"] < 250
    assert counts["mismatches"] == 0


def test_the_full_walk_fits_a_stack_of_two_kilobytes(traced, compiled):
    result = traced(compiled(FRAMES, "-O2", "-Wl,-z,now"), "tiny", mode="exact")
    chain = result.ask("churn")["chains"][0]
    assert functions(chain)[:3] == ["allocate", "call_with_odd_frame", "allocate_under_odd_frame"]
