"""However a run ends, its trace holds everything up to the last allocation, and says how."""
import os
import signal

import pytest

from tests.hazards import harness
from tests.hazards.harness import Job, assert_large_held, assert_small_held, ending, held, summary
from tests.support import run

ENDINGS = {
    "by_return": ("exit", 0),
    "by_exit": ("exit", 3),
    "by_underscore_exit": ("exit", 4),
    "by_quick_exit": ("exit", 5),
    "by_system_call": ("exit", 6),
    "by_sigkill": ("signal", signal.SIGKILL),
    "by_abort": ("signal", signal.SIGABRT),
    "by_crash": ("signal", signal.SIGSEGV),
    "by_stack_overflow": ("signal", signal.SIGSEGV),
    "by_crash_at_exit": ("signal", signal.SIGABRT),
}


def assert_holds_everything(trace, mode):
    answer = held(trace)
    assert_small_held(answer, mode)
    assert_large_held(answer, mode)


@pytest.mark.parametrize("scenario", ENDINGS)
def test_the_trace_and_the_status_are_right_after_an_end(scenario, program, traced, mode):
    kind, code = ENDINGS[scenario]
    result = traced(program("endings.c"), scenario, mode=mode, check=False)
    assert result.returncode == (code if kind == "exit" else 128 + code)
    (trace,) = result.traces
    assert_holds_everything(trace, mode)
    assert ending(trace) == (kind, code)
    assert summary(trace)["complete"] == (kind == "exit")


def test_the_summary_names_the_signal(program, traced):
    result = traced(program("endings.c"), "by_sigkill", check=False)
    assert "SIGKILL" in harness.printed("summary", result.directory)


@pytest.mark.parametrize("scenario", ["by_exit", "by_system_call", "by_sigkill"])
def test_the_end_is_known_without_bfm_run(scenario, program, tmp_path, mode):
    # Nobody reaps the program before the `with` ends, so that any kernel still has its status.
    with Job(program("endings.c"), scenario, env=harness.preload(tmp_path, mode)) as job:
        trace = harness.completed(harness.trace_of(tmp_path, job.process.pid))
    assert_holds_everything(trace, mode)
    assert ending(trace) == ENDINGS[scenario]


def test_each_image_of_a_process_has_its_own_trace(program, traced, mode):
    ender = program("endings.c")
    images = [ender, "by_exec"] * 3 + [ender, "by_exit"]
    result = traced(*images, mode=mode, check=False)
    assert sorted(ending(trace)[0] for trace in result.traces) == ["exec"] * 3 + ["exit"]
    for trace in result.traces:
        assert_holds_everything(trace, mode)


def test_ctrl_c_ends_the_program_but_not_its_trace(program, tmp_path, mode):
    def allow_interrupts():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    command = (program("endings.c"), "after_waiting")
    with Job.traced(tmp_path, *command, mode=mode, preexec_fn=allow_interrupts) as job:
        job.meet()
        os.killpg(job.process.pid, signal.SIGINT)
        result = job.finish()
    assert result.returncode == 128 + signal.SIGINT and "bfm: next: " in result.stderr
    assert_holds_everything(tmp_path, mode)
    assert ending(tmp_path) == ("signal", signal.SIGINT)


def test_a_sigterm_to_every_process_of_a_job_loses_nothing(program, tmp_path, mode):
    with Job.traced(tmp_path, program("endings.c"), "after_waiting", mode=mode) as job:
        os.kill(harness.accountant_of(job.meet()), signal.SIGTERM)
        os.killpg(job.process.pid, signal.SIGTERM)
        assert job.finish().returncode == 128 + signal.SIGTERM
    assert_holds_everything(tmp_path, mode)
    assert ending(tmp_path) == ("signal", signal.SIGTERM)


def test_a_sigkill_to_the_whole_group_loses_nothing(program, tmp_path, mode):
    with Job.traced(tmp_path, program("endings.c"), "after_waiting", mode=mode) as job:
        pid = job.meet()
        os.killpg(job.process.pid, signal.SIGKILL)
    trace = harness.completed(harness.trace_of(tmp_path, pid))
    assert_holds_everything(trace, mode)
    assert ending(trace)[0] == "signal"


def test_no_shared_memory_is_left_behind(program, tmp_path, mode):
    def segments_of(pid):
        rows = run("cat", "/proc/sysvipc/shm").stdout.splitlines()[1:]
        return [row for row in rows if row.split()[4] == str(pid)]

    with Job.traced(tmp_path, program("endings.c"), "after_waiting", mode=mode) as job:
        pid = job.meet()
        assert segments_of(pid)
        os.kill(harness.accountant_of(pid), signal.SIGKILL)
        os.kill(pid, signal.SIGKILL)
        job.finish()
    harness.wait_for(lambda: not segments_of(pid), "the segments to go")
