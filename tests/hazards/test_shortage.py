"""Too little memory, a full disk, a wild write and a dead accountant."""
import os
import resource
import signal
import time

import pytest

from tests.hazards import harness
from tests.hazards.harness import Job, assert_large_held, assert_small_held, held, summary
from tests.support import BFM, bfm, bytes_in, run, wait_for


def assert_ran_on_after_one_warning(result, cause=""):
    assert (result.returncode, result.stdout) == (0, "survived\n")
    (warning,) = [line for line in result.stderr.splitlines() if harness.UNTRACED_WARNING in line]
    assert cause in warning and harness.without_our_lines(result.stderr) == []


def test_a_program_can_use_up_its_address_space_and_recover(program, unharmed, mode):
    script = f"ulimit -v 200000; exec {program('shortage.c')} run_out_of_memory"
    result = unharmed("sh", "-c", script)
    assert_small_held(held(result.directory), mode)
    assert bytes_in(held(result.directory, "peak"), "take_all") > 130 << 20


def test_a_failed_allocation_is_no_event(program, unharmed, mode):
    result = unharmed(program("shortage.c"), "fail_to_allocate")
    answer = held(result.directory)
    assert bytes_in(answer, "ask_for_too_much") == 0
    assert bytes_in(answer, "allocate_first") > harness.LARGE_BYTES
    assert summary(result.directory)["peak_bytes"] < 2 * harness.LARGE_BYTES


def test_a_realloc_in_place_is_a_free_and_an_allocation(program, traced, mode):
    answer = held(traced(program("shortage.c"), "reallocate_in_place", mode=mode).directory)
    assert bytes_in(answer, "allocate_first") == 0
    assert_large_held(answer, mode, "shrink")


def test_a_program_outlives_its_accountant_and_the_trace_so_far_opens(program, tmp_path, mode):
    with Job.traced(tmp_path, program("endings.c"), "allocate_after_waiting", mode=mode) as job:
        pid = job.meet()
        bfm("mark", pid, "written")
        os.kill(harness.accountant_of(pid), signal.SIGKILL)
        result = job.finish()
    assert_ran_on_after_one_warning(result)
    assert "1 process was not recorded to its end" in result.stderr
    assert_small_held(held(tmp_path), mode)
    assert not summary(tmp_path)["complete"]


def test_overwritten_events_end_the_trace_and_not_the_program(program, tmp_path, mode):
    with Job.traced(tmp_path, program("endings.c"), "scribble", mode=mode) as job:
        pid = job.meet()
        bfm("mark", pid, "intact")
        job.proceed()
        job.meet()
        trace = harness.completed(harness.trace_of(tmp_path, pid))
        assert_ran_on_after_one_warning(job.finish(), "overwritten")
    assert_small_held(held(trace, "intact"), mode)
    assert harness.ending(trace)[0] == "given_up"


def is_blocked(pid):
    return harness.process_stat(pid)[0] == "S"


@pytest.mark.parametrize("fate", [signal.SIGCONT, signal.SIGKILL])
def test_a_program_waits_for_a_stalled_accountant_but_not_a_dead_one(fate, program, tmp_path, mode):
    with Job.traced(tmp_path, program("endings.c"), "allocate_after_waiting", mode=mode) as job:
        pid = job.meet()
        accountant = harness.accountant_of(pid)
        os.kill(accountant, signal.SIGSTOP)
        try:
            job.proceed()
            # Only lets the pipe fill: what follows holds however far the program has come.
            time.sleep(0.1)
            wait_for(lambda: is_blocked(pid), "the program to wait")
        finally:
            os.kill(accountant, fate)
        result = job.finish()
    if fate == signal.SIGKILL:
        assert_ran_on_after_one_warning(result)
        return
    answer = held(harness.trace_of(tmp_path, pid))
    assert_large_held(answer, mode)
    harness.assert_all_freed(answer, mode, "churn")


def mark_until_the_trace_cannot_grow(pid):
    def mark_fails():
        return bfm("mark", pid, os.urandom(2000).hex(), check=False).returncode != 0

    wait_for(mark_fails, "a write to fail")


def test_a_program_that_fills_the_disk_runs_on(program, tmp_path, mode):
    mount = f"mount -t tmpfs -o size=64k tmpfs {tmp_path}"
    if run("unshare", "-rm", "sh", "-c", mount, check=False).returncode != 0:
        pytest.skip("cannot mount a small file system")
    command = f"{BFM} run --mode {mode} -o {tmp_path} {program('endings.c')} allocate_after_waiting"
    with Job("unshare", "-rm", "sh", "-c", f"{mount} && exec {command}") as job:
        pid = job.meet()
        disk = f"/proc/{pid}/root{tmp_path}"
        bfm("mark", pid, "written")
        assert "No space" in run("cp", "/dev/zero", f"{disk}/filler", check=False).stderr
        mark_until_the_trace_cannot_grow(pid)
        assert_small_held(held(disk), mode)
        assert_ran_on_after_one_warning(job.finish(), "No space left")


def test_a_limit_on_file_size_ends_the_trace_and_not_the_program(program, tmp_path, mode):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20000, 20000))

    command = (program("endings.c"), "allocate_after_waiting")
    with Job.traced(tmp_path, *command, mode=mode, preexec_fn=limit_files) as job:
        mark_until_the_trace_cannot_grow(job.meet())
        assert_ran_on_after_one_warning(job.finish(), "File too large")
    assert_small_held(held(tmp_path), mode)


@pytest.mark.parametrize(
    "setting, cause",
    [({"BFM_OUTPUT": "/proc/traces"}, "/proc/traces"), ({"BFM_MAX_TRACE": "lots"}, "lots")],
)
def test_a_bad_setting_leaves_the_program_running(setting, cause, program, tmp_path, mode):
    settings = {**harness.preload(tmp_path, mode), **setting}
    with Job(program("endings.c"), "allocate_after_waiting", env=settings) as job:
        job.meet()
        assert_ran_on_after_one_warning(job.finish(), cause)
