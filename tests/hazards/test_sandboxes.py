"""Programs that restrict their own system calls, or lock their memory."""
import resource

import pytest

from tests.hazards.harness import assert_small_held, ending, held
from tests.support import bfm, bytes_in


@pytest.fixture
def plugin(program):
    return program("plugin.c", "-shared", "-fPIC", "-DNAME=in_first", "-DFRAME=1000")


@pytest.mark.parametrize(
    "scenario", ["allow_only_a_heap", "confine_unseen", "start_threads", "load_a_library"]
)
def test_a_confined_program_is_unharmed_and_fully_traced(scenario, program, plugin, unharmed, mode):
    result = unharmed(program("sandbox.c"), scenario, plugin)
    assert_small_held(held(result.directory), mode)
    assert ending(result.directory) == ("exit", 0)


def test_a_scan_that_the_filter_forbids_is_left_out(program, traced):
    result = traced(program("sandbox.c"), "allow_only_a_heap", flags=["--leaks"])
    assert ending(result.directory) == ("exit", 0)
    assert "could not be scanned" in result.stderr
    assert bfm("check", result.directory, "--max-leaked", "1M", check=False).returncode != 0


def test_a_child_that_cannot_be_traced_runs_and_is_said_to_be_missing(program, traced, mode):
    result = traced(program("sandbox.c"), "fork_a_child", mode=mode)
    assert_small_held(held(result.directory), mode)
    check = bfm("check", result.directory, "--max-peak", "1G", check=False)
    assert check.returncode == 2
    assert "a forked child is not traced, as a seccomp filter" in check.stdout + check.stderr


def test_filters_that_are_refused_or_mild_cost_no_trace(program, unharmed, mode):
    traces = unharmed(program("sandbox.c"), "probe_and_fork").traces
    assert len(traces) == 2
    for trace in traces:
        assert_small_held(held(trace), mode)


def test_a_program_can_lock_its_memory_under_the_usual_limit(program, unharmed):
    if 0 <= resource.getrlimit(resource.RLIMIT_MEMLOCK)[1] < 8 << 20:
        pytest.skip("the limit on locked memory is lower than the usual one")
    result = unharmed(program("sandbox.c"), "lock_all_memory")
    assert bytes_in(held(result.directory), "lock_all_memory") > 1_000_000
