"""Signal handlers that run in the middle of a report."""
import pytest

from tests.hazards.harness import UNTRACED_WARNING, assert_small_held, ending, held
from tests.support import ROOT


@pytest.fixture
def handlers(program):
    return program("handlers.c", f"-I{ROOT}/tracer/include")


@pytest.mark.parametrize(
    "scenario", ["jump_and_go_on", "jump_in_threads", "allocate_and_return", "exit_and_clean_up"]
)
def test_a_program_is_unharmed_and_fully_traced_if_it_does(scenario, handlers, unharmed, mode):
    assert_small_held(held(unharmed(handlers, scenario).directory), mode)


def test_a_child_can_return_from_the_handler_that_forked_it(handlers, unharmed, mode):
    traces = unharmed(handlers, "fork_and_return").traces
    assert sorted(map(ending, traces)) == [("exit", 0), ("exit", 7)]
    for trace in traces:
        assert_small_held(held(trace), mode)


def test_a_handler_can_fork_while_its_thread_is_forking(handlers, unharmed, mode):
    assert_small_held(held(unharmed(handlers, "fork_inside_fork").directory), mode)


def test_endless_jumps_end_the_trace_with_a_warning(handlers, traced, mode):
    result = traced(handlers, "jump_very_often", mode=mode)
    assert result.stderr.count(UNTRACED_WARNING) == 1
    assert_small_held(held(result.directory), mode)


def test_an_exit_from_a_handler_is_scanned(handlers, traced):
    result = traced(handlers, "exit_and_clean_up", mode="exact", flags=["--leaks"])
    assert "lost" in {chain["kind"] for chain in result.ask("leaks")["chains"]}
