"""Patterns match names as they are shown, and say what they cannot see."""
import pytest

from tests.analyze.asking import answer, command, rows, text
from tests.analyze.tracebuilder import KiB, MiB, TraceBuilder

MAIN = ("main", "/src/svc.cpp", 90, None)
CHAINS = {
    1: [("load_config(char const*)", "/src/svc.cpp", 26, None), MAIN],
    2: [("load_config_file()", "/src/svc.cpp", 260, None), MAIN],
    4: [("std::vector<int, std::allocator<int> >::resize(unsigned long)", "v.h", 7, None), MAIN],
    8: [("Registry::init_once()", "/src/my_svc.cpp", 26, None), MAIN],
    16: [("?", None, 0, "/opt/libx.so.3"), MAIN],
}


@pytest.mark.parametrize(
    "pattern, size",
    [("^load_config$", 1), ("std::vector::resize", 4), ("svc.cpp:26", 1), ("src/svc.cpp:260", 2)]
    + [("load_config (svc.cpp:26)", 1), ("libx.so+0x1060", 16), ("^Registry::init_once$", 8)],
)
def test_what_a_table_shows_can_be_focused_on_or_suppressed(pattern, size, tmp_path):
    trace = TraceBuilder()
    for amount, chain in CHAINS.items():
        trace.hold(chain, amount * KiB, at=1)
    path = trace.write(tmp_path, seconds=2)
    assert answer("peak", path, "--focus", pattern)["total_bytes"] == size * KiB
    assert answer("peak", path, "--ignore", pattern)["total_bytes"] == (31 - size) * KiB
    (tmp_path / "rules").write_text(f"leak:{pattern}")
    leaks = answer("leaks", path, "--suppressions", tmp_path / "rules")
    assert leaks["suppressed_bytes"] == size * KiB


@pytest.fixture
def compiler(traced, compiled):
    """Its memory lies in 256 chains of 2 KiB under `parse`, and as many under `emit`. All have the
    same innermost frames. Those of `parse` then grow, until each has a timeline."""
    return traced(compiled("tests/analyze/programs/small_chains.c"), mode="exact").traces[0]


def between(path, mark, following):
    marks = {mark["name"]: mark["at_seconds"] for mark in answer("summary", path)["marks"]}
    return (marks[mark] + 3 * marks[following]) / 4


def test_between_snapshots_a_pattern_sees_through_summed_chains_or_says_so(compiler):
    time = between(compiler, "small", "still small")
    whole = answer("at", compiler, time)["total_bytes"]
    assert whole >= MiB
    assert answer("at", compiler, time, "--focus", "main")["total_bytes"] > 0.9 * whole
    for flag in ("--focus", "--ignore"):
        half = answer("at", compiler, time, flag, "parse")
        assert abs(half["total_bytes"] - MiB / 2) <= half["undecided_bytes"] + 0.05 * MiB
        assert "a pattern cannot see" in text("at", compiler, time, flag, "parse")
    assert "undecided_bytes" not in answer("at", compiler, "small", "--focus", "parse")


def test_a_check_does_not_pass_on_what_its_pattern_cannot_see(compiler):
    def status(budget):
        return command("check", compiler, "--focus", "emit", *budget.split()).status

    time = between(compiler, "small", "still small")
    assert status("--max-peak 256k") == status(f"--max-leaked 256k --to {time}") == 2
    assert status("--max-peak 2M") == 0


@pytest.mark.parametrize("later", ["still small", "large"])
def test_a_chain_that_only_changed_its_name_is_no_change(compiler, later):
    time = between(compiler, "small", "still small")
    change = answer("diff", compiler, time, later, "--top", 0)
    assert sum(chain["bytes"] for chain in change["chains"]) == change["total_bytes"]
    fallen = -sum(size for _, size in rows(change) if size < 0)
    # When they are large, `emit` has freed its half.
    assert fallen <= (0.1 if later == "still small" else 0.6) * MiB
