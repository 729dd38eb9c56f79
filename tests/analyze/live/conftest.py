import subprocess

import pytest

from tests.support import BFM, wait_for
from tests.support.commands import environment


class Grower:
    """A traced program that runs until it is told to stop."""

    def __init__(self, process):
        self._process = process

    def grow(self, megabytes):
        self._process.stdin.write(b"\n" * megabytes)
        self._process.stdin.flush()

    def stop(self):
        self._process.stdin.close()
        self._process.wait(60)


@pytest.fixture
def directory(tmp_path):
    (tmp_path / "traces").mkdir()
    return tmp_path / "traces"


@pytest.fixture
def start_grower(compiled, directory):
    started = []

    def start():
        program = compiled("tests/analyze/live/programs/grower.c")
        command = [BFM, "run", "--mode", "exact", "-o", directory, "--", program]
        pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        started.append(Grower(subprocess.Popen(command, env=environment(), **pipes)))
        wait_for(lambda: list(directory.glob("grower.*.bfm")), "the trace")
        return started[-1]

    yield start
    for grower in started:
        grower.stop()
