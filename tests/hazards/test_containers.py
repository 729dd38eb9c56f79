"""Pid namespaces, in which all processes die with the first, and IPC namespaces."""
import pytest

from tests.hazards.harness import (
    UNTRACED_WARNING,
    assert_small_held,
    ending,
    held,
    preload,
    summary,
)
from tests.support import BFM, run

CONTAINER = ["unshare", "--map-root-user", "--pid", "--fork"]


@pytest.fixture(params=[["--mount-proc"], []], ids=["own proc", "outer proc"])
def container(request):
    if run(*CONTAINER, *request.param, "true", check=False).returncode != 0:
        pytest.skip("cannot make a pid namespace")
    return [*CONTAINER, *request.param]


def test_bfm_run_can_be_the_first_process(container, program, tmp_path, mode):
    command = [BFM, "run", "--mode", mode, "-o", tmp_path, program("endings.c"), "by_sigkill"]
    assert run(*container, *command, check=False).returncode == 137
    assert (summary(tmp_path)["program"], ending(tmp_path)) == ("endings", ("signal", 9))
    assert_small_held(held(tmp_path), mode)


def test_a_program_that_is_the_first_process_leaves_a_whole_trace(
    container, program, tmp_path, mode
):
    settings = [f"{name}={value}" for name, value in preload(tmp_path, mode).items()]
    result = run(*container, "env", *settings, program("endings.c"), "by_exit", check=False)
    assert (result.returncode, result.stderr) == (3, "")
    assert ending(tmp_path / "endings.1.bfm") == ("exit", 3)
    assert_small_held(held(tmp_path), mode)


@pytest.fixture
def leave_ipc_namespace(program, tmp_path, mode):
    """Starts in a new namespace too, so that the ids of the two collide."""
    outer = ["unshare", "--map-root-user", "--ipc"]
    if run(*outer, "true", check=False).returncode != 0:
        pytest.skip("cannot make an IPC namespace")
    command = [BFM, "run", "--mode", mode, "-o", tmp_path, program("namespaces.c")]
    return lambda scenario: run(*outer, *command, scenario)


@pytest.mark.parametrize("scenario", ["start_threads", "start_threads_beside_other_memory"])
def test_threads_in_a_new_ipc_namespace_run_on_untraced(
    scenario, leave_ipc_namespace, tmp_path, mode
):
    assert leave_ipc_namespace(scenario).stderr.count(UNTRACED_WARNING) == 1
    assert_small_held(held(tmp_path), mode)


def test_a_fork_in_a_new_ipc_namespace_leaves_the_parents_trace_alone(
    leave_ipc_namespace, tmp_path, mode
):
    assert leave_ipc_namespace("fork_a_child").stderr.count(UNTRACED_WARNING) == 1
    (trace,) = tmp_path.glob("*.bfm")
    assert ending(trace) == ("exit", 0)
    assert_small_held(held(trace), mode)
