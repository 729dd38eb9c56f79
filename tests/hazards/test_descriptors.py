"""Programs that close, reuse and count their descriptors."""
import pytest

from tests.hazards import harness
from tests.hazards.harness import Job, assert_all_freed, assert_small_held, held
from tests.support import run


@pytest.mark.parametrize(
    "scenario",
    [
        "open_first_files",
        "list_what_exec_would_keep",
        "list_open_descriptors",
        "list_open_descriptors by_fcntl",
        "close_one_by_one",
        "close_by_system_call",
        "close_and_fork",
        "reuse_for_a_file",
        "reuse_for_a_pipe",
        "reuse_and_fork",
        "reuse_while_threads_allocate",
        "use_up_all_descriptors",
        "keep_errno",
        "start_with_errno_zero",
    ],
)
def test_a_program_is_unharmed_and_fully_traced_if_it_does(scenario, program, unharmed, mode):
    result = unharmed(program("descriptors.c"), *scenario.split())
    assert len(result.traces) == (2 if "fork" in scenario or "use_up" in scenario else 1)
    for trace in result.traces:
        answer = held(trace)
        assert_small_held(answer, mode)
        assert_all_freed(answer, mode, "churn")


@pytest.mark.parametrize("through_bfm_run", [True, False])
def test_a_reader_sees_the_end_of_output_while_the_program_runs(
    through_bfm_run, program, tmp_path, mode
):
    command = (program("descriptors.c"), "close_output_and_go_on")
    if through_bfm_run:
        job = Job.traced(tmp_path, *command, mode=mode)
    else:
        job = Job(*command, env=harness.preload(tmp_path, mode))
    with job:
        assert [job.line(), job.line()] == ["last words\n", ""]
        assert job.process.poll() is None
        assert job.finish().returncode == 0


def test_standard_descriptors_that_were_closed_stay_closed(program, tmp_path, mode):
    command = f"{program('descriptors.c')} open_first_files <&- 2>&-"
    traced = run("sh", "-c", f"{harness.BFM} run --mode {mode} -o {tmp_path} {command}")
    assert traced.stdout == run("sh", "-c", command).stdout
    assert_small_held(held(tmp_path), mode)
