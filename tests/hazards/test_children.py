"""Programs that fork, spawn, exec and wait."""
import os
import signal

import pytest

from tests.hazards import harness
from tests.hazards.harness import Job, assert_large_held, assert_small_held, held, summary, trace_of
from tests.support import bytes_in, run, wait_for


@pytest.mark.parametrize(
    "scenario",
    [
        "fork_with_handlers_that_allocate",
        "start_programs",
        "wait_for_all_children",
        "stay_single_threaded",
        "print_signal_state",
    ],
)
def test_a_program_is_unharmed_and_fully_traced_if_it_does(scenario, program, unharmed, mode):
    result = unharmed(program("children.c"), scenario)
    assert_small_held(held(result.directory), mode)
    assert harness.ending(result.directory) == ("exit", 0)


def test_children_forked_while_other_threads_allocate_are_all_traced(program, unharmed, mode):
    result = unharmed(program("children.c"), "fork_while_threads_allocate")
    children = [trace for trace in result.traces if harness.ending(trace) == ("exit", 7)]
    assert len(children) == 16 == len(result.traces) - 1
    assert_large_held(held(children[-1]), mode)


def test_a_child_made_without_fork_handlers_leaves_the_parents_trace_alone(program, unharmed, mode):
    result = unharmed(program("children.c"), "fork_without_handlers")
    (parent,) = [trace for trace in result.traces if harness.ending(trace) == ("exit", 0)]
    assert_small_held(held(parent), mode)
    assert bytes_in(held(parent), "hold_in_child") == 0


def test_a_forked_childs_trace_begins_with_the_blocks_that_it_inherited(program, traced, mode):
    result = traced(program("children.c"), "fork_two_generations", mode=mode)
    pids = result.stdout.split()
    assert len(result.traces) == 3
    for generation, pid in enumerate(pids):
        answer = held(result.directory, "end", "--pid", pid)
        assert_small_held(answer, mode)
        assert_large_held(answer, mode, "hold_in_child", count=generation)
        assert_large_held(answer, mode, "allocate_for_child_to_free", count=generation == 0)
    assert bytes_in(held(trace_of(result.directory, pids[1]), "0"), "hold_small") > 0


def test_a_directory_is_summed_up_by_process_and_asked_about_its_largest(program, traced):
    result = traced(program("children.c"), "fork_two_generations", mode="exact")
    pids = result.stdout.split()
    text = harness.printed("summary", result.directory)
    assert pids[2] in text and "3 processes; combined peak" in text
    assert_large_held(held(result.directory), "exact", "hold_in_child", count=2)


def test_a_daemon_holds_up_neither_bfm_run_nor_a_reader_and_stays_traced(program, tmp_path, mode):
    pid_file = tmp_path / "pid"
    lifeline, keeper = os.pipe()
    with open(keeper, "w"), open(lifeline) as stdin:
        command = ["run", "--mode", mode, "-o", tmp_path, program("children.c"), "daemonise"]
        result = run(harness.BFM, *command, pid_file, stdin=stdin)
        pid = int(wait_for(lambda: pid_file.exists() and pid_file.read_text(), "the daemon"))
        assert "1 process goes on running" in result.stderr
        assert not summary(trace_of(tmp_path, pid))["complete"]
    answer = held(harness.completed(trace_of(tmp_path, pid)))
    assert_small_held(answer, mode)
    assert_large_held(answer, mode)


def test_every_program_of_a_shell_script_gets_a_trace(program, unharmed):
    ender = program("endings.c")
    script = f"{ender} by_return | cat; echo $({ender} by_exit; echo $?); exec {ender} by_return"
    result = unharmed("bash", "-c", script)
    endings = [harness.ending(t) for t in result.traces if t.name.startswith("endings.")]
    assert sorted(endings) == [("exit", 0), ("exit", 0), ("exit", 3)]


def test_every_job_of_a_parallel_make_gets_a_trace(program, traced, tmp_path, mode):
    makefile = tmp_path / "Makefile"
    jobs = " ".join(f"job{number}" for number in range(12))
    makefile.write_text(f"all: {jobs}\n{jobs}:\n\t@{program('endings.c')} by_return && echo $@\n")
    outer_make = {"MAKEFLAGS": None, "MAKELEVEL": None}
    result = traced("make", "-j4", "-f", makefile, mode=mode, env=outer_make)
    assert sorted(result.stdout.split()) == sorted(jobs.split())
    assert harness.without_our_lines(result.stderr) == []
    traces = [trace for trace in result.traces if trace.name.startswith("endings.")]
    assert [summary(trace)["complete"] for trace in traces] == [True] * 12


def test_a_program_that_adopts_orphans_does_not_wait_for_its_accountant(program, unharmed):
    unharmed(program("children.c"), "adopt_orphans_and_exec")


def test_the_accountant_leaves_with_its_program(program, tmp_path, mode):
    with Job(program("endings.c"), "after_waiting", env=harness.preload(tmp_path, mode)) as job:
        pid = job.meet()
        accountant = harness.accountant_of(pid)
        assert os.getsid(accountant) != os.getsid(pid)
        assert os.readlink(f"/proc/{accountant}/cwd") == "/"
        job.process.send_signal(signal.SIGKILL)
        wait_for(lambda: harness.has_ended(accountant), "the accountant's end")
