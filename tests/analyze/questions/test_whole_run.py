"""`leaks` and `check` cover every process of the latest run."""
import json
import os

import pytest

from bfm.questions.processes import list_processes
from bfm.questions.runs import latest_run
from tests.analyze.asking import answer, command, refusal, site, text
from tests.analyze.tracebuilder import KiB, MiB, TraceBuilder

START = 1_700_000_000


def process(pid, start=0, program="app", **info):
    return TraceBuilder(program, pid, start_unix_us=round((START + start) * 1e6), **info)


def tidy(directory, pid, size=50 * MiB, seconds=2, **info):
    trace = process(pid, **info).hold("work", size, at=0.5).hold("work", 0, at=1)
    return trace.scan(seconds).write(directory, seconds)


def leaky(directory, pid, size=MiB, **info):
    trace = process(pid, **info).hold("forget f.c:3 < main", size, at=1)
    return trace.scan(2, {"forget f.c:3 < main": size}).write(directory, seconds=2)


def status(directory, flags):
    return command("check", directory, *flags.split()).status


def latest(directory):
    return sorted(process.pid for process in latest_run(list_processes(directory)).processes)


def test_a_large_process_does_not_mask_the_leak_of_a_small_one(traced, compiled):
    program = compiled("tests/analyze/programs/troubles.c")
    script = f"{program} obsolete_table 4 0; {program} lost_structure 1 0; :"
    run = traced("sh", "-c", script, mode="exact", flags=["--leaks"]).directory
    leaks, largest = answer("leaks", run), answer("peak", run)["pid"]
    assert site(leaks["chains"][0]) == "load_table" and leaks["pid"] != largest
    assert status(run, "--max-leaked 0") == 1
    assert status(run, f"--max-leaked 0 --pid {largest}") == 0


def test_leaks_add_up_and_like_processes_share_a_row(tmp_path):
    tidy(tmp_path, 1)
    leaky(tmp_path, 2)
    leaky(tmp_path, 3, 2 * MiB)
    leaky(tmp_path, 4, KiB, program="other")
    leaks = answer("leaks", tmp_path)
    assert leaks["lost_bytes"] == leaks["total_bytes"] == 3 * MiB + KiB
    assert [(c["bytes"], c["pid"], c["processes"]) for c in leaks["chains"]] == [
        (3 * MiB, 3, 2),
        (KiB, 4, 1),
    ]
    assert [(p["pid"], p["lost_bytes"]) for p in leaks["processes"]][:2] == [(3, 2 * MiB), (2, MiB)]
    assert "forget (f.c:3) in app (pid 3) and 1 more" in text("leaks", tmp_path)
    assert [status(tmp_path, f"--max-leaked {size}") for size in ("3M", "3073k")] == [1, 0]


def test_the_peak_budget_is_for_each_process_and_allocations_add_up(tmp_path):
    for pid in (1, 2):
        tidy(tmp_path, pid, 64 * KiB)
    assert status(tmp_path, "--max-peak 64k --max-allocations 2048") == 0
    assert status(tmp_path, "--max-allocations 2047") == 1


def test_a_pattern_is_tried_on_every_process(tmp_path):
    tidy(tmp_path, 1)
    leaky(tmp_path, 2)
    outcome = command("check", tmp_path, "--focus", "forget", "--max-peak", "1k")
    assert (outcome.status, outcome.err) == (1, "")
    assert "matches 'nothing'" in command("leaks", tmp_path, "--focus", "nothing").err


@pytest.mark.parametrize("ids", [(None, None), ("a", "b"), (None, "b")])
@pytest.mark.parametrize("older, newer, expected", [(tidy, leaky, 1), (leaky, tidy, 0)])
def test_an_older_run_neither_masks_nor_fails_the_latest(ids, older, newer, expected, tmp_path):
    older(tmp_path, 1, 60 * MiB, run=ids[0])
    newer(tmp_path, 2, start=10, run=ids[1])
    assert status(tmp_path, "--max-leaked 0 --max-peak 55M") == expected
    assert "leaves out 1 earlier run" in text("leaks", tmp_path)
    assert answer("leaks", tmp_path, "--pid", 1)["pid"] == 1


def test_run_ids_part_runs_that_overlap_and_join_processes_that_do_not(tmp_path):
    tidy(tmp_path, 1, seconds=100, run="server")
    tidy(tmp_path, 2, start=5, run="tests")
    tidy(tmp_path, 3, start=20, run="server")
    tidy(tmp_path, 4, start=50, run="tests")
    assert latest(tmp_path) == [2, 4]


@pytest.mark.parametrize("old_ranks, new_ranks", [(2, 4), (4, 2)])
def test_the_ranks_of_a_job_are_one_run_whatever_job_came_before(old_ranks, new_ranks, tmp_path):
    for rank in range(old_ranks):
        tidy(tmp_path, 10 + rank, rank=rank, run=f"old{rank}")
    for rank in range(new_ranks):
        tidy(tmp_path, 20 + rank, start=50 - rank / 10, rank=rank, run=f"new{rank}")
    assert latest(tmp_path) == list(range(20, 20 + new_ranks))


def test_a_process_without_a_scan_leaves_the_budget_open_by_what_it_held(tmp_path):
    tidy(tmp_path, 1)
    process(2, 1).hold("table", MiB, at=0.5).write(tmp_path, 1, "signal", 11)
    outcome = command("check", tmp_path, "--max-leaked", 0)
    assert outcome.status == 2 and "app (pid 2) was killed by SIGSEGV" in outcome.err
    assert status(tmp_path, "--max-leaked 1M") == 0
    shown = text("leaks", tmp_path)
    assert "1.00 MiB unfreed in 1 unscanned process" in shown and "--leaks" not in shown


def test_what_exec_replaced_is_not_unfreed(tmp_path):
    process(1, program="sh").hold("words", KiB, at=0.1).write(tmp_path, 0.2, "exec")
    process(1, 0.2).hold("table", MiB, at=0.1).hold("table", 0, at=2).write(tmp_path, 3)
    assert status(tmp_path, "--max-leaked 0") == 0


def test_a_forked_child_is_charged_with_its_own_blocks_only(traced):
    script = "@a = (1) x 1e6; fork or exit; wait; undef @a"
    run = traced("perl", "-e", script, mode="exact").directory
    child, parent = sorted(answer("leaks", run)["processes"], key=lambda p: p["unfreed_bytes"])
    assert child["parent_pid"] == parent["pid"] and child["unfreed_bytes"] < 64 * KiB
    assert answer("leaks", run, "--pid", child["pid"])["unfreed_bytes"] > MiB


def test_a_window_reaches_the_other_processes_by_the_wall_clock(tmp_path):
    process(1).hold("table", 50 * MiB, at=1).mark("loaded", 5).scan(20).write(tmp_path, 20)
    leaky(tmp_path, 2, start=1)
    leaky(tmp_path, 3, KiB, start=10)
    for start in ("loaded", "5s"):
        assert answer("leaks", tmp_path, "--from", start)["lost_bytes"] == KiB
    assert "not an instant" in refusal("leaks", tmp_path, "--from", "noon")


def test_a_process_that_has_the_mark_uses_its_own(tmp_path):
    trace = process(1).mark("loaded", 0.5).hold("forget", KiB, at=1)
    trace.scan(2, {"forget": KiB}).write(tmp_path, 2)
    trace = process(2, 1).hold("table", MiB, at=1).mark("loaded", 5)
    trace.scan(9).write(tmp_path, 9)
    assert answer("leaks", tmp_path, "--from", "loaded")["lost_bytes"] == KiB


def test_a_file_that_cannot_be_read_leaves_the_check_open_unless_it_is_older(tmp_path):
    tidy(tmp_path, 1)
    (tmp_path / "app.2.bfm").write_bytes(b"")
    outcome = command("check", tmp_path, "--max-peak", "1G", "--json")
    assert outcome.status == 2 and "app.2.bfm is empty" in json.loads(outcome.out)["reasons"][0]
    os.utime(tmp_path / "app.2.bfm", (START - 60, START - 60))
    assert status(tmp_path, "--max-peak 1G") == 0


def test_a_bad_free_of_any_process_is_listed(tmp_path):
    tidy(tmp_path, 1)
    process(2).bad_free("drop", 1).write(tmp_path, 1, "signal", 6)
    assert [bad["pid"] for bad in answer("leaks", tmp_path)["bad_frees"]] == [2]


def test_many_processes_are_read_in_workers(tmp_path):
    for pid in range(1, 13):
        leaky(tmp_path, pid, pid * KiB)
    assert answer("leaks", tmp_path)["lost_bytes"] == 78 * KiB
    assert status(tmp_path, "--max-leaked 77k") == 1
