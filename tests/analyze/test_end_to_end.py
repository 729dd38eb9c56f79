"""Real programs, really traced."""
import re
from pathlib import Path

import pytest

from tests.analyze.asking import answer, command, findings, rows, text, troubles
from tests.analyze.tracebuilder import MiB
from tests.support import BFM, bytes_in, run

PROGRAMS = Path(__file__).parent / "programs"
SEEDED = {"BFM_SEED": 1}
SCREEN_LINES = 24


@pytest.fixture
def scripted(traced, compiled):
    """scripted(SOURCE, *ARGUMENTS): its traces, with a timeline that no load bends. Surveys and
    unasked scans go by the real clock, so there are none."""

    def record(source, *arguments):
        program = compiled(source, PROGRAMS / "scripted_clock.c")
        flags = ["--no-residency", "--no-auto-scan"]
        return traced(program, *arguments, flags=flags, env=SEEDED).directory

    return record


@pytest.mark.parametrize(
    "sample, title, function",
    [
        ("leak", "(Leak|Growth)", "decode_token"),
        ("growth", "Growth", "remember_session"),
        ("obsolete", "Unchanged under the peak", "load_raw_table"),
        ("fragmentation", "Fragmentation", "read_header"),
        ("spike", "Brief spike", "export_all_rows"),
    ],
)
def test_the_first_screen_names_the_guilty_function_and_the_trouble(
    scripted, sample, title, function
):
    screen = text("summary", scripted(f"samples/{sample}.c"))
    assert re.search(f"(?im)^(note, )?{title}: .*{function}", screen), screen
    assert sum(len(line) // 80 + 1 for line in screen.splitlines()) <= SCREEN_LINES


def test_a_scripted_run_lasts_as_long_as_it_sleeps(scripted):
    path = scripted(PROGRAMS / "troubles.c", "growing_list", 1, 36_000_000)
    assert answer("summary", path)["seconds"] == pytest.approx(3600, abs=1)


def test_a_healthy_program_raises_no_alarm(scripted):
    assert troubles(scripted("samples/healthy.c")) == []


@pytest.mark.parametrize(
    "scenario, finding",
    [
        ("small_leak", ("growth", "remember")),
        ("leak_once", ("unfreed", "load_table")),
        ("growing_list", ("growth", "remember")),
        ("doubling_buffer", ("growth", "append_to_log")),
        ("obsolete_table", ("obsolete", "load_table")),
        ("interleaved_survivors", ("fragmentation", "remember")),
        ("spike_of_small_blocks", ("spike", "handle_batch")),
        ("healthy_cache", None),
        ("healthy_batches", None),
        ("healthy_but_untidy", None),
    ],
)
def test_findings_hold_for_programs_of_other_shapes(scripted, scenario, finding):
    path = scripted(PROGRAMS / "troubles.c", scenario, 16, 8000)
    assert finding in findings(path) if finding else not troubles(path)


@pytest.mark.parametrize("mode", ["page", "exact"])
def test_functions_that_alternate_are_charged_alike_and_one_falls_to_zero(traced, compiled, mode):
    path = traced(compiled(PROGRAMS / "alternate.c"), mode=mode, env=SEEDED).directory
    for when in ("peak", "full"):
        held = dict(rows(answer("at", path, when)))
        assert held["alloc_kept"] == pytest.approx(100e6, rel=0.05)
        assert held["alloc_dropped"] == pytest.approx(100e6, rel=0.05)
    for when in ("half", "end"):
        held = answer("at", path, when, "--top", 0)
        assert bytes_in(held, "alloc_dropped") == 0
        assert bytes_in(held, "alloc_kept") == pytest.approx(100e6, rel=0.05)


@pytest.mark.parametrize("optimisation", ["-O0", "-O2"])
def test_containers_are_charged_to_the_functions_that_fill_them(traced, compiled, optimisation):
    path = traced(compiled(PROGRAMS / "containers.cpp", optimisation), env=SEEDED).directory
    first, second = text("peak", path, "--group-by", "function").splitlines()[3:5]
    assert "shop::Index::add_name (containers.cpp)" in first and "shop::add_price" in second


def test_a_real_trace_cut_anywhere_answers_or_says_why_not(traced, compiled):
    (path,) = traced(compiled(PROGRAMS / "troubles.c"), "small_leak", 4, 100).traces
    whole = path.read_bytes()
    for size in range(0, len(whole), len(whole) // 60):
        path.write_bytes(whole[:size])
        outcome = command("summary", path)
        assert outcome.status in (0, 2) and outcome.err.count("\n") == 1
        assert "cut short" in outcome.err or size == 0


def test_suppressing_a_root_clears_its_whole_structure(traced, compiled, tmp_path):
    program = compiled(PROGRAMS / "troubles.c")
    path = traced(program, "lost_structure", 1, 0, mode="exact", flags=["--leaks"]).directory
    (tmp_path / "rules").write_text("leak:load_table")
    assert troubles(path)[0] == ("lost", "load_table")
    assert command("check", path, "--max-leaked", 0).status == 1
    assert (
        command("check", path, "--max-leaked", 0, "--suppressions", tmp_path / "rules").status == 0
    )


def test_two_builds_of_one_program_differ_in_nothing(traced, compiled):
    builds = (compiled(PROGRAMS / "troubles.c", level, name=level[1:]) for level in ("-O0", "-O1"))
    old, new = (traced(b, "obsolete_table", 4, 0, mode="exact").directory for b in builds)
    assert answer("diff", old, new)["chains"] == []
    assert command("check", new, "--baseline", old, "--tolerance", 0).status == 0


def test_an_mpi_job_shows_its_ranks_and_their_summed_chains(tmp_path):
    run("mpicc", "-g", PROGRAMS / "ranks.c", "-o", tmp_path / "ranks")
    launch = "mpirun --allow-run-as-root --oversubscribe --mca btl self,vader -n 4".split()
    run(*launch, BFM, "run", "-o", tmp_path / "job", "--", tmp_path / "ranks")
    summary = answer("summary", tmp_path / "job")
    assert [rank["rank"] for rank in summary["ranks"]] == [0, 1, 2, 3]
    assert rows(summary, key="summed_chains")[0] == ("build_mesh", 160 * MiB)
    assert summary["imbalance"] == pytest.approx(1.6, rel=0.1)
    assert summary["combined_peak_bytes"] == pytest.approx(160 * MiB, rel=0.15)
    assert "\n4 ranks on 1 host" in text("summary", tmp_path / "job")
