"""`bfm mark`, `pause`, `resume` and `scan`, on a running process."""
import json

import pytest

from tests.hazards import harness
from tests.hazards.harness import Job, assert_large_held, held, trace_of
from tests.support import bfm, bytes_in


@pytest.fixture
def service(compiled):
    return compiled("tests/tracer/command/programs/service.c")


def test_a_mark_names_the_instant_and_is_in_the_trace_at_once(service, tmp_path, mode):
    with Job.traced(tmp_path, service, "allocate_in_steps", mode=mode) as job:
        pid = job.meet()
        bfm("mark", pid, "before")
        job.proceed()
        job.meet()
        bfm("mark", pid, "one block")
        assert_large_held(held(tmp_path, "one block"), mode)
        job.finish()
    for mark, count in (("before", 0), ("one block", 1), ("end", 2)):
        assert_large_held(held(tmp_path, mark), mode, count=count)


def test_the_pid_of_bfm_run_stands_for_its_program(service, tmp_path):
    with Job.traced(tmp_path, service, "leak_and_wait") as job:
        job.meet()
        bfm("mark", job.process.pid, "here")
        assert_large_held(held(tmp_path, "here"), "page")


@pytest.mark.parametrize("starts_paused", [True, False])
def test_blocks_are_recorded_only_while_not_paused(starts_paused, service, tmp_path, mode):
    flags = ["--paused"] if starts_paused else []
    with Job.traced(tmp_path, service, "allocate_in_steps", mode=mode, flags=flags) as job:
        pid = job.meet()
        if not starts_paused:
            bfm("pause", pid)
        job.proceed()
        job.meet()
        bfm("resume", pid)
        assert (f"`bfm resume {pid}`" in job.finish().stderr) == starts_paused
    assert bytes_in(held(tmp_path), "while_paused") == 0
    assert_large_held(held(tmp_path), mode, "after_resuming")


@pytest.mark.parametrize(
    "wrapper, scenario",
    [([], "leak_and_wait"), ([], "wait_in_child"), (["env"], "leak_and_wait")],
    ids=["started", "forked", "after exec"],
)
def test_a_scan_reports_what_is_lost_and_the_process_goes_on(wrapper, scenario, service, tmp_path):
    with Job.traced(tmp_path, *wrapper, service, scenario) as job:
        answer = json.loads(bfm("scan", job.meet(), "--json", "--top", "0").stdout)
        assert job.finish().stdout == "went on\n"
    lost = {"chains": [chain for chain in answer["chains"] if chain["kind"] == "lost"]}
    # A stale copy of a pointer or two may keep a block.
    assert bytes_in(lost, "lose_blocks") >= 95 * 100000
    assert bytes_in(lost, "hold_large") == 0


@pytest.mark.parametrize("flags", ["--bogus", "--top x", "--suppressions absent.supp"])
def test_bad_flags_are_refused_before_the_scan(flags, service, tmp_path):
    with Job.traced(tmp_path, service, "leak_and_wait") as job:
        refused = bfm("scan", job.meet(), *flags.split(), check=False)
        job.finish()
    assert refused.returncode == 2 and refused.stderr.count("\n") == 1
    scan = json.loads(bfm("leaks", tmp_path, "--json").stdout)["scan"]
    assert scan is None or scan["at_exit"]


def test_nonsense_on_the_socket_disturbs_nothing(service, tmp_path):
    with Job.traced(tmp_path, service, "leak_and_wait") as job:
        pid = job.meet()
        for nonsense in (b"x", bytes(4104), bytes(100000)):
            with harness.connect_to_accountant(pid) as line:
                line.send(nonsense)
                assert line.recv(10) == b""
        with harness.connect_to_accountant(pid):
            bfm("mark", pid, "still there")
        job.finish()
    assert_large_held(held(trace_of(tmp_path, pid), "still there"), "page")


@pytest.mark.parametrize(
    "arguments, cause",
    [
        (["mark", "1"], "usage: bfm mark PID NAME"),
        (["mark", "1", ""], "name must have"),
        (["pause"], "usage: bfm pause PID"),
        (["scan"], "usage: bfm scan PID"),
        (["resume", "abc"], "'abc' is not a process id"),
        (["pause", "2147483647"], "there is no process"),
    ],
)
def test_a_mistake_gets_one_line(arguments, cause):
    result = bfm(*arguments, check=False)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 2 and cause in line


def test_an_untraced_process_is_left_alone(service):
    with Job(service, "leak_and_wait") as job:
        result = bfm("scan", job.meet(), check=False)
        assert result.returncode == 2 and "is not being traced" in result.stderr
        assert job.finish().stdout == "went on\n"
