import json
import os
import sys
import tracemalloc

import pytest

from bfm.parallel import parallel_map
from bfm.questions.job import survey
from bfm.questions.processes import list_processes
from tests.analyze.asking import answer, command, rows, text
from tests.analyze.tracebuilder import KiB, MiB, TraceBuilder
from tests.support import ROOT, run

START = 1_700_000_000_000_000


def process(directory, pid, size, start=0, seconds=10, **info):
    trace = TraceBuilder(f"p{pid}", pid, start_unix_us=START + start * 1_000_000, **info)
    trace.hold(f"work{pid}", size, at=1).write(directory, seconds)


def job(directory, ranks, chains=0):
    for rank in range(ranks):
        trace = TraceBuilder("app", 100 + rank, rank=rank, host=f"node{rank // 2}")
        if rank % 2:
            trace.node("shifts < every < id")
        trace.hold("mesh m.c:1 < main", (rank + 1) * MiB, at=1).hold("halo h.c:1", KiB, at=1)
        for chain in range(chains):
            trace.hold(f"f{chain}", KiB, at=0)
        trace.write(directory, seconds=2)
    return directory


def test_the_combined_peak_counts_only_processes_that_lived_together(tmp_path):
    process(tmp_path, 1, 10 * MiB)
    process(tmp_path, 2, 20 * MiB, start=5)
    process(tmp_path, 3, 25 * MiB, start=100)
    summary = answer("summary", tmp_path)
    assert summary["combined_peak_bytes"] == 30 * MiB
    assert [p["pid"] for p in summary["processes"]] == [3, 2, 1]
    assert "leaves out 1 earlier run" in " ".join(text("summary", tmp_path).split())


def test_questions_take_the_largest_unless_a_pid_picks_one(tmp_path):
    process(tmp_path, 1, MiB)
    process(tmp_path, 2, 2 * MiB)
    assert rows(answer("peak", tmp_path)) == [("work2", 2 * MiB)]
    assert rows(answer("peak", tmp_path, "--pid", 1)) == [("work1", MiB)]
    assert "--pid picks another" in text("peak", tmp_path)


@pytest.mark.parametrize("question", ["peak --json", "diff --to 5", "top"])
def test_an_answer_about_an_older_run_names_the_latest(question, tmp_path):
    process(tmp_path, 1, 2 * MiB)
    process(tmp_path, 2, MiB, start=60)
    warning = command(*question.split(), tmp_path).err
    assert "2 runs, and this is not the latest" in warning
    assert warning.endswith(f"{tmp_path}/p2.2.bfm\n")
    assert command(*question.split(), tmp_path, "--pid", 1).err == ""


@pytest.mark.parametrize(
    "first, second",
    [
        ({}, {"start": 5}),
        ({}, {"start": 60, "parent_pid": 1}),
        ({"rank": 0}, {"start": 60, "rank": 1}),
    ],
    ids=["at once", "a daemon's child", "a late rank"],
)
def test_the_processes_of_one_run_are_not_taken_for_two(first, second, tmp_path):
    process(tmp_path, 1, 2 * MiB, **first)
    process(tmp_path, 2, MiB, **second)
    outcome = command("summary", tmp_path)
    assert outcome.err == "" and "separate runs" not in outcome.out


def test_a_bad_file_among_good_ones_is_skipped_with_a_warning(tmp_path):
    process(tmp_path, 1, MiB)
    (tmp_path / "junk.bfm").write_text("junk, and more junk")
    outcome = command("summary", tmp_path, "--json")
    assert "junk.bfm" in outcome.err and json.loads(outcome.out)["pid"] == 1


@pytest.mark.parametrize("ranks", [3, 19])
def test_a_job_shows_its_ranks_their_imbalance_and_chains_summed_by_symbol(ranks, tmp_path):
    summary = answer("summary", job(tmp_path, ranks), "--top", 0)
    assert [(r["rank"], r["peak_bytes"]) for r in summary["ranks"]] == [
        (rank, (rank + 1) * MiB + KiB) for rank in range(ranks)
    ]
    assert summary["imbalance"] == pytest.approx(2 * ranks / (ranks + 1), rel=0.001)
    mesh = ranks * (ranks + 1) // 2 * MiB
    assert rows(summary, key="summed_chains") == [("mesh", mesh), ("halo", ranks * KiB)]
    assert summary["combined_peak_bytes"] == summary["summed_bytes"] == mesh + ranks * KiB
    assert answer("peak", tmp_path, "--rank", 1)["pid"] == 101


def test_a_ranks_launcher_script_is_not_another_rank(tmp_path):
    process(job(tmp_path, 2), 7, KiB, rank=0)
    assert [rank["pid"] for rank in answer("summary", tmp_path)["ranks"]] == [100, 101]


def test_memory_does_not_grow_with_the_number_of_traces(tmp_path, monkeypatch):
    monkeypatch.setattr("bfm.questions.sums._ROWS_TO_MERGE", 1000)
    one = (job(tmp_path / "one", 1, chains=300) / "app.100.bfm").read_bytes()

    def most_memory(traces):
        for number in range(traces):
            (tmp_path / f"app.{number}.bfm").write_bytes(one)
        directory = list_processes(tmp_path)
        tracemalloc.start()
        survey(directory)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0})
    assert most_memory(8) * 1.2 > most_memory(64)


def test_results_come_in_order():
    assert list(parallel_map(abs, range(0, -100, -1), "test")) == list(range(100))


def test_every_core_gets_a_worker():
    script = """
import multiprocessing, os
from bfm.parallel import parallel_map
os.sched_getaffinity = lambda _: {0, 1, 2}
together = multiprocessing.Barrier(3)
def meet(_):
    together.wait()
    return os.getpid()
print(len(set(parallel_map(meet, range(12), "test"))))
"""
    assert run(sys.executable, "-c", script, cwd=ROOT / "analyze").stdout == "3\n"
