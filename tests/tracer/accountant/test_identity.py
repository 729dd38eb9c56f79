"""What the accountant learns of an image from /proc and the environment."""
import pytest

from tests.hazards.harness import PROGRAMS, Job, printed, summary, trace_of
from tests.support import BUILD, run
from tests.support.tables import Tables

NO_JOB = dict.fromkeys(["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID"])


@pytest.fixture
def ender(compiled):
    return compiled(PROGRAMS / "endings.c")


@pytest.mark.parametrize(
    "variables, rank",
    [
        ({}, None),
        ({"OMPI_COMM_WORLD_RANK": 3, "SLURM_PROCID": 0}, 3),
        ({"PMI_RANK": 0}, 0),
        ({"SLURM_PROCID": 12}, 12),
        ({"PMI_RANK": "first"}, None),
    ],
)
def test_the_rank_comes_from_the_launcher(variables, rank, ender, traced):
    result = traced(ender, "by_return", env={**NO_JOB, **variables})
    assert summary(result.directory)["rank"] == rank


@pytest.mark.parametrize(
    "called, name",
    [("-login", "login"), ("../.hidden", "hidden"), ("", "endings"), ("x" * 500, "x" * 103)],
)
def test_a_trace_gets_a_usable_name_whatever_the_program_is_called(called, name, ender, traced):
    result = traced("bash", "-c", 'exec -a "$0" "$1" by_return', called, ender)
    assert summary(result.directory)["program"] == name
    assert any(trace.name.startswith(name[:30]) for trace in result.traces)


def test_an_image_that_never_allocates_leaves_no_trace(traced):
    result = traced("true")
    assert result.traces == [] and "never called malloc" in result.stderr


def test_the_accountant_explains_itself_when_run_by_hand():
    result = run(BUILD / "lib/bfm/bfm-account", check=False)
    assert result.returncode == 2 and "bfm run" in result.stderr


def test_the_processes_of_one_run_share_an_id_that_no_other_has(ender, traced):
    results = [traced("sh", "-c", '"$0" by_return; "$0" by_return', ender) for _ in range(2)]
    first, second = ({Tables(trace).info["run"] for trace in one.traces} for one in results)
    assert len(first) == len(second) == 1 and first != second


def test_a_program_that_exits_on_request_is_known_to_have_been_stopped(tmp_path):
    with Job.traced(tmp_path, "sh", "-c", "trap 'exit 0' TERM; echo $$; read line") as job:
        trace = trace_of(tmp_path, job.meet())
        job.process.terminate()
        assert job.process.wait() == 0
    assert "exited with status 0 on SIGTERM" in printed("summary", trace)
