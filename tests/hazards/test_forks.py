"""A fork hangs no program, and the child's trace begins with just what the child has."""
import pytest

from tests.hazards.harness import assert_large_held, assert_small_held, held, summary, trace_of
from tests.support import bytes_in


@pytest.mark.parametrize(
    "scenario",
    [
        "fork_while_a_collector_stops_threads",
        "fork_in_a_handler_that_interrupts_malloc",
        "exit_in_a_handler_that_interrupts_malloc",
    ],
)
def test_a_program_is_unharmed_and_fully_traced_if_it_does(scenario, program, unharmed, mode):
    assert_small_held(held(unharmed(program("forks.c"), scenario).traces[0]), mode)


def test_what_a_librarys_fork_handlers_do_is_in_the_childs_trace(program, unharmed, mode):
    traces = unharmed(program("forks.c"), "fork_with_early_handlers").traces
    pids = {summary(trace)["pid"] for trace in traces}
    (child,) = [trace for trace in traces if summary(trace)["parent_pid"] in pids]
    assert_large_held(held(child), mode, "fill_for_child")
    assert bytes_in(held(child), "fill_for_parent") == 0


def test_a_fork_is_followed_after_the_tracers_own_destructors(program, unharmed, mode):
    library = program("fork_at_unload.c", "-shared", "-fPIC")
    forks = program("forks.c", "-Wl,--no-as-needed", library)
    traces = unharmed(forks, "fork_once").traces
    (child,) = [trace for trace in traces if bytes_in(held(trace), "hold_large")]
    assert_large_held(held(child), mode)


def test_a_child_inherits_what_other_threads_did_up_to_the_fork(program, traced):
    result = traced(program("forks.c"), "fork_while_blocks_are_counted", mode="exact")
    children = [line.split() for line in result.stdout.splitlines()]
    assert len(children) == 6
    for pid, blocks in children:
        recorded = bytes_in(held(trace_of(result.directory, pid)), "add_block") / 100
        assert abs(recorded - int(blocks)) <= 1  # the one under way
