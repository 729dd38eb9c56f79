"""Pid namespaces, in which all processes die with the first."""
import pytest

from tests.hazards.harness import assert_small_held, ending, held, preload, summary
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
