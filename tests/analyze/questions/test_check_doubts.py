"""`check` passes only what the trace shows, and exits 2 with the reason otherwise."""
import fcntl
import json
import subprocess
import sys

import pytest

from bfm.cli import main
from tests.analyze.asking import command, refusal, text
from tests.analyze.tracebuilder import KiB, MiB, TraceBuilder

BUDGETS = ["--max-peak 1G", "--max-leaked 1G", "--max-allocations 1000000"]


def program(**info):
    return TraceBuilder(**info).hold("load l.c:1 < main", MiB, at=1)


def check(path, flags, *more):
    return command("check", path, *flags.split(), *more)


def assert_cannot_tell(outcome, reason):
    assert outcome.status == 2 and reason in outcome.err and "ok  " not in outcome.out


@pytest.mark.parametrize("budget", BUDGETS)
def test_no_prefix_of_a_trace_passes(budget, tmp_path):
    path = program().scan(3).write(tmp_path, seconds=3)
    whole = path.read_bytes()
    assert check(path, budget).status == 0
    for size in range(0, len(whole), 23):
        path.write_bytes(whole[:size])
        assert check(path, budget).status == 2


@pytest.mark.parametrize("ending, reason", [(None, "cut short"), ("given_up", "had to stop")])
def test_a_trace_without_its_end_shows_a_peak_but_no_leak(ending, reason, tmp_path):
    path = program().write(tmp_path, seconds=3, ending=ending)
    assert_cannot_tell(check(path, "--max-peak 1G"), reason)
    assert_cannot_tell(check(path, "--max-leaked 0"), reason)
    assert check(path, "--max-peak 1k --max-leaked 0").status == 1


def test_json_tells_an_open_check_from_a_failed_one(tmp_path):
    document = json.loads(check(program().write(tmp_path, 3, None), "--max-peak 1G --json").out)
    assert not (document["passed"] or document["exceeded"]) and document["checks"][0]["reasons"]


@pytest.mark.parametrize("window", ["--from 1h", "--from end", "--to 0", "--from 2 --to 2"])
def test_an_empty_window_is_refused(window, tmp_path):
    path = program().write(tmp_path, seconds=3)
    assert "is empty" in refusal("check", path, "--max-leaked", 0, *window.split())
    assert "is empty" in refusal("leaks", path, *window.split())


def test_a_window_may_end_after_the_run(tmp_path):
    assert check(program().write(tmp_path, seconds=3), "--max-peak 1M --to 1h").status == 0


@pytest.mark.parametrize("budget", BUDGETS)
def test_a_run_that_was_paused_throughout_shows_nothing(budget, traced):
    assert_cannot_tell(check(traced("ls", flags=["--paused"]).directory, budget), "pause")


def test_a_pause_outside_the_window_does_no_harm(tmp_path):
    path = program().pause(0, 0.5).write(tmp_path, seconds=3)
    assert_cannot_tell(check(path, "--max-peak 1G"), "over at 0.5s")
    assert check(path, "--max-peak 1G --from 0.5s").status == 0
    assert check(path, "--max-peak 1k").status == 1


@pytest.mark.parametrize("found, status", [(0, 0), (64, 2)])
def test_a_scan_sees_what_was_lost_in_a_pause(found, status, tmp_path):
    path = program().pause(2, 3).scan(3, found=found).write(tmp_path, seconds=3)
    assert check(path, "--max-leaked 0").status == status


def test_a_running_program_is_held_to_its_budget_so_far(tmp_path):
    path = program(scan_asked=1).write(tmp_path, seconds=3, ending=None)
    ask = [sys.executable, "-m", "bfm", "check", path, "--max-peak", "1M", "--max-leaked"]
    with path.open("ab") as writer:
        fcntl.lockf(writer, fcntl.LOCK_EX)
        settings = {"PYTHONPATH": ":".join(sys.path)}
        results = [
            subprocess.run([*ask, s], env=settings, capture_output=True) for s in ("1M", "0")
        ]
    assert [result.returncode for result in results] == [0, 1]


def test_a_focus_on_code_that_allocates_nothing_passes(mode, tmp_path):
    trace = program(mode=mode).hold(None, 0, at=0).summed_chain("intern", 40 * KiB, at=1)
    path = trace.hold("intern < parse < main", 40 * KiB, at=1).write(tmp_path, seconds=3)
    assert check(path, "--focus idle --max-peak 0 --max-leaked 0").status == 0


def test_a_focus_cannot_clear_a_program_without_symbols(tmp_path):
    path = TraceBuilder().hold("?1 < ?2", MiB, at=1).write(tmp_path, seconds=3)
    assert_cannot_tell(check(path, "--focus load --max-peak 1k"), "no symbols")
    assert check(path, "--focus load --max-peak 1M").status == 0


@pytest.mark.parametrize("limit, status", [("99M", 1), ("101M", 2), ("102M", 0)])
def test_an_estimate_passes_only_beyond_its_error(limit, status, tmp_path):
    path = TraceBuilder(mode="page").hold("load", 100 * MiB, at=1).write(tmp_path, seconds=3)
    assert check(path, f"--max-peak {limit}").status == status


def test_a_scan_counts_the_losses_that_sampling_missed(tmp_path):
    trace = program(mode="page").hold("drip", 8 * KiB, at=1)
    path = trace.scan(3, {"drip": 8 * KiB}, found=60 * KiB).write(tmp_path, seconds=3)
    assert_cannot_tell(check(path, "--max-leaked 50k"), "found 60.0 KiB")
    assert check(path, "--max-leaked 60k").status == 0


def test_a_focus_cannot_clear_a_loss_without_a_chain(tmp_path):
    path = program(mode="page").scan(3, found=48).write(tmp_path, seconds=3)
    assert_cannot_tell(check(path, "--max-leaked 0 --focus load"), "--mode exact")


def test_opener_mode_counts_no_allocations(tmp_path):
    assert_cannot_tell(check(program(mode="opener").write(tmp_path, 3), BUDGETS[2]), "opener")


@pytest.mark.parametrize("budget", BUDGETS)
def test_memory_that_the_trace_calls_unseen_leaves_every_budget_open(budget, tmp_path):
    path = program(unseen="what ./plugin.so allocates is missing").scan(3).write(tmp_path, 3)
    assert_cannot_tell(check(path, budget), "plugin.so")
    assert all(text(question, path).count("plugin.so") == 1 for question in ("leaks", "peak"))


@pytest.mark.parametrize("code, words", [("bare_exit", "bare system call"), ("novel", "novel")])
def test_whoever_asked_for_a_scan_is_told_why_there_was_none(mode, code, words, tmp_path):
    path = program(mode=mode, scan_asked=1, unscanned=code).write(tmp_path, seconds=3)
    outcome, shown = check(path, "--max-leaked 0"), text("leaks", path)
    assert_cannot_tell(outcome, words)
    assert words in shown and "--leaks" not in shown + outcome.out + outcome.err


def test_an_early_scan_does_not_vouch_for_the_rest_of_the_run(tmp_path):
    trace = program().mark("scan-1", 2).scan(2, at_exit=False)
    assert check(trace.write(tmp_path, seconds=3), "--max-leaked 0").status == 0
    path = trace.hold("forget", KiB, at=2.5).write(tmp_path, seconds=3)
    assert_cannot_tell(check(path, "--max-leaked 0"), "--to scan-1")
    assert check(path, "--max-leaked 0 --to scan-1").status == 0


def test_a_cut_trace_is_no_baseline_and_passes_against_none(tmp_path):
    whole, cut = program().write(tmp_path / "a", 3), program().write(tmp_path / "b", 3, None)
    assert_cannot_tell(check(whole, "--baseline", cut), "in the baseline")
    assert_cannot_tell(check(cut, "--baseline", whole), "cut short")


def test_a_bare_tolerance_says_that_it_is_bytes(tmp_path):
    path = program().write(tmp_path, seconds=3)
    assert "means 10 bytes" in check(path, "--tolerance 10 --baseline", path).err
    for tolerance in ("0", "10%", "10k", "10B"):
        assert check(path, f"--tolerance {tolerance} --baseline", path).err == ""


def test_a_fault_of_the_analyser_is_no_failed_check(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr("bfm.commands.check.check", lambda *_: [][0])
    assert main(["check", str(program().write(tmp_path, seconds=3)), "--max-peak", "1G"]) == 2
    assert "IndexError" in capsys.readouterr().err
