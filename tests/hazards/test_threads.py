"""Programs with many threads, and with threads that end or idle."""
import pytest

from tests.hazards import harness
from tests.hazards.harness import (
    Job,
    assert_all_freed,
    assert_large_held,
    assert_small_held,
    held,
    summary,
)
from tests.support import bytes_in, wait_for


@pytest.mark.parametrize(
    "scenario",
    [
        "cancel_an_allocating_thread",
        "allocate_under_a_fast_timer",
        "end_main_thread_first",
        "exit_while_threads_allocate",
    ],
)
def test_a_program_is_unharmed_and_fully_traced_if_it_does(scenario, program, unharmed, mode):
    assert_small_held(held(unharmed(program("threads.c"), scenario).directory), mode)


@pytest.mark.parametrize("scenario", ["free_across_threads", "run_a_thousand_threads"])
def test_no_event_of_many_threads_is_lost_or_out_of_order(scenario, program, unharmed, mode):
    answer = held(unharmed(program("threads.c"), scenario).directory)
    assert_small_held(answer, mode)
    assert_all_freed(answer, mode, "allocate_to_pass_on")


def test_allocations_in_the_last_key_destructor_are_traced(program, unharmed, mode):
    result = unharmed(program("threads.c"), "allocate_in_key_destructors")
    assert_large_held(held(result.directory), mode, count=4)


def test_a_running_programs_trace_shows_what_an_idle_thread_allocated(program, tmp_path, mode):
    with Job.traced(tmp_path, program("threads.c"), "idle_after_allocating", mode=mode) as job:
        trace = harness.trace_of(tmp_path, job.meet())
        wait_for(lambda: bytes_in(held(trace), "hold_small"), "the first blocks")
        job.proceed()
        job.meet()
        wait_for(lambda: bytes_in(held(trace), "hold_large"), "the idle thread's block")
        assert not summary(trace)["complete"]
        assert job.finish().returncode == 0
    assert summary(trace)["complete"]
