"""With --leaks, a signal that stops a daemon brings a scan, and stops it all the same."""
import json
import os
import signal

import pytest

from tests.hazards.harness import LARGE_BYTES, Job, ending, printed


def allow_stop_signals():
    """The suite may run under nohup, or in a shell's background."""
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


@pytest.mark.parametrize(
    "scenario, number, output",
    [
        ("waits", signal.SIGTERM, ""),
        ("waits", signal.SIGINT, ""),
        ("waits", signal.SIGHUP, ""),
        ("works", signal.SIGTERM, ""),
        ("cleans_up", signal.SIGTERM, "goodbye\n"),
        ("handles_once", signal.SIGTERM, "goodbye\n"),
    ],
)
def test_a_daemon_is_scanned_and_dies_of_the_signal(program, tmp_path, scenario, number, output):
    command = program("stop_signals.c", "-Wl,-z,now"), scenario
    with Job.traced(tmp_path, *command, flags=["--leaks"], preexec_fn=allow_stop_signals) as job:
        pid = job.meet()
        if scenario == "works":
            job.proceed()
        os.kill(pid, number)
        job.process.wait(60)
        result = job.finish()
    assert (result.returncode, result.stdout) == (128 + number, output)
    assert ending(tmp_path) == ("signal", number)
    assert json.loads(printed("leaks", tmp_path, "--json"))["lost_bytes"] == LARGE_BYTES


def test_the_program_sees_the_actions_that_it_chose(traced, program):
    result = traced(program("stop_signals.c"), "looks_at_its_actions", flags=["--leaks"])
    assert result.stdout == "goodbye\n" * 2
