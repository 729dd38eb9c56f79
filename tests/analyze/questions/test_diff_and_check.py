import json

import pytest

from tests.analyze.asking import answer, command, rows, text
from tests.analyze.tracebuilder import KiB, MiB, TraceBuilder


@pytest.fixture
def run_of(tmp_path):
    """Each is another build, with a name of its own."""

    def write(name, held, mode="exact", lost=None):
        trace = TraceBuilder(name, mode=mode)
        for chain, size in held.items():
            trace.hold(chain, size, at=1)
        return (trace if lost is None else trace.scan(2, lost)).write(tmp_path / name, seconds=2)

    return write


def test_runs_are_matched_by_function_whatever_lines_and_inlining_do(run_of):
    old = run_of("old", {"load a.c:1 < open a.c:5 < main": 10 * MiB, "gone": MiB, "same": MiB})
    new = run_of("new", {"same": MiB, "load b.c:7 + open b.c:9 < main": 14 * MiB, "new": 2 * MiB})
    change = answer("diff", old, new)
    assert rows(change) == [("load", 4 * MiB), ("new", 2 * MiB), ("gone", -MiB)]
    assert change["total_bytes"] == 5 * MiB and change["chains"][0]["before_bytes"] == 10 * MiB
    assert text("diff", old, new).startswith("+5.00 MiB")


def test_a_caller_lost_to_a_tail_call_does_not_split_a_chain(run_of):
    old, new = run_of("old", {"load < open < main": MiB}), run_of("new", {"load < main": 3 * MiB})
    assert rows(answer("diff", old, new)) == [("load", 2 * MiB)]


def test_memory_that_moved_to_another_caller_shows_as_both(run_of):
    old, new = run_of("old", {"make < read": MiB}), run_of("new", {"make < write": 2 * MiB})
    assert rows(answer("diff", old, new)) == [("make", 2 * MiB), ("make", -MiB)]


def test_two_instants_can_be_named_in_three_ways(tmp_path):
    trace = TraceBuilder().hold("table", MiB, at=1).mark("loaded", 2).hold("jobs", KiB, at=3)
    path = trace.write(tmp_path, seconds=4)
    for arguments in ([path, "loaded", "end"], [path, "--from", "loaded"], [f"{path}@2", path]):
        assert rows(answer("diff", *arguments)) == [("jobs", KiB)]


def test_a_change_that_sampling_explains_is_called_so(run_of):
    old, new = (run_of(f"r{n}", {"f": 8 * MiB + n * KiB}, "page") for n in (0, 100))
    assert "within the error" in text("diff", old, new)


@pytest.mark.parametrize(
    "budget, status",
    [("--max-peak 1M", 0), ("--max-peak 1048575", 1), ("--max-leaked 1k", 1)]
    + [("--max-peak 1M --max-leaked 0", 1), ("--max-allocations 16383", 1)]
    + [("--max-leaked 0 --ignore load", 0)],
)
def test_a_budget_decides_the_exit_status(run_of, budget, status):
    path = run_of("app", {"load": MiB})
    shown, document = (command("check", path, *budget.split(), *form) for form in ([], ["--json"]))
    assert shown.status == document.status == status
    assert ("FAIL" in shown.out and "load" in shown.out) == bool(status)
    assert json.loads(document.out)["passed"] == (not status)


def test_after_a_scan_only_lost_and_unsuppressed_memory_counts(run_of, tmp_path):
    path = run_of("app", {"table": MiB, "drip": KiB}, lost={"drip": KiB})
    (tmp_path / "rules").write_text("leak:drip")
    assert command("check", path, "--max-leaked", "1k").status == 0
    assert command("check", path, "--max-leaked", 0).status == 1
    assert (
        command("check", path, "--max-leaked", 0, "--suppressions", tmp_path / "rules").status == 0
    )


def test_a_focused_budget_holds_for_the_chains_own_peak(tmp_path):
    trace = TraceBuilder().hold("parse", 5 * MiB, at=1).hold("parse", 0, at=2)
    path = trace.hold("solve", 9 * MiB, at=3).write(tmp_path, seconds=4)
    assert command("check", path, "--focus", "parse", "--max-peak", "4M").status == 1


@pytest.mark.parametrize(
    "mode, size, tolerance, status",
    [("exact", 104, "5%", 0), ("exact", 106, "5%", 1), ("exact", 106, "6M", 0)]
    + [("exact", 101, "0", 1), ("page", 101, "0", 0), ("page", 110, "5%", 1)],
)
def test_a_baseline_allows_its_tolerance_and_the_sampling_error(
    run_of, mode, size, tolerance, status
):
    old, new = run_of("old", {"load": 100 * MiB}, mode), run_of("new", {"load": size * MiB}, mode)
    assert command("check", new, "--baseline", old, "--tolerance", tolerance).status == status


def test_a_new_leak_fails_against_a_baseline_with_the_same_peak(run_of):
    old = run_of("old", {"table": MiB, "drip": KiB}, lost={})
    outcome = command(
        "check", run_of("new", {"table": MiB, "drip": KiB}, lost={"drip": KiB}), "--baseline", old
    )
    assert outcome.status == 1 and "FAIL  leaked" in outcome.out and "drip" in outcome.out
