"""A trace shows a command line and a program's structure, so it belongs to its owner."""
import os
import stat

import pytest

from tests.hazards import harness
from tests.hazards.harness import Job, assert_small_held, held
from tests.support import BFM, bfm, run


@pytest.mark.parametrize("umask", [0, 0o277])
def test_a_trace_is_for_its_owner_only(umask, program, tmp_path, mode):
    bfm("run", "--mode", mode, "-o", tmp_path, program("endings.c"), "by_return", umask=umask)
    (trace,) = tmp_path.iterdir()
    assert stat.S_IMODE(trace.stat().st_mode) == 0o600


@pytest.mark.parametrize("target_exists", [True, False])
def test_a_trace_is_never_written_through_a_symlink(target_exists, program, tmp_path, mode):
    target, directory = tmp_path / "target", tmp_path / "traces"
    if target_exists:
        target.write_text("precious")
    plant = f"ln -s {target} {directory}/endings.$$.bfm; exec {program('endings.c')} by_return"
    bfm("run", "--mode", mode, "-o", directory, "sh", "-c", plant)
    assert target.read_text() == "precious" if target_exists else not target.exists()
    (trace,) = [path for path in directory.glob("endings.*") if not path.is_symlink()]
    assert_small_held(held(trace), mode)


def test_nor_through_one_that_replaces_it_during_the_run(program, tmp_path, mode):
    target, directory = tmp_path / "target", tmp_path / "traces"
    target.write_text("precious")
    with Job.traced(directory, program("endings.c"), "after_waiting", mode=mode) as job:
        trace = harness.trace_of(directory, job.meet())
        trace.unlink()
        trace.symlink_to(target)
        assert job.finish().returncode == 0
    assert target.read_text() == "precious"


@pytest.mark.skipif(os.geteuid() != 0, reason="needs a second user")
def test_another_user_cannot_pause_a_process(program, tmp_path):
    with Job.traced(tmp_path, program("endings.c"), "allocate_after_waiting") as job:
        pid = job.meet()
        # By descriptor, as that user may not be able to reach the build.
        with open(BFM, "rb") as binary:
            command = (f"/proc/self/fd/{binary.fileno()}", "pause", pid)
            refused = run(*command, user=65534, pass_fds=[binary.fileno()], check=False)
        assert refused.returncode == 2 and "another user's" in refused.stderr
        job.finish()
    harness.assert_large_held(held(harness.trace_of(tmp_path, pid)), "page")
