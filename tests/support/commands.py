"""Running programs and `bfm`, always with a time limit."""
import contextlib
import json
import os
import signal
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from tests.support.build import BFM

TIMEOUT_SECONDS = 60


def environment(changes=None):
    """Ours, without the user's BFM settings. A value of None in `changes` unsets a variable."""
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("BFM_") or name in ("BFM_ACCOUNTANT", "BFM_BUILD")
    }
    merged = {**inherited, **(changes or {})}
    return {name: str(value) for name, value in merged.items() if value is not None}


def run(*command, env=None, input=None, timeout=TIMEOUT_SECONDS, check=True, text=True, **options):
    """Like subprocess.run with captured output, but a timeout kills the whole process group."""
    command = [str(word) for word in command]
    options = {
        "stdin": subprocess.DEVNULL if input is None else subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.PIPE,
        "errors": "replace" if text else None,
        **options,
    }
    with subprocess.Popen(command, env=environment(env), start_new_session=True, **options) as job:
        try:
            stdout, stderr = job.communicate(input, timeout)
        except BaseException:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(job.pid, signal.SIGKILL)
            raise
    if check:
        assert job.returncode == 0, f"{command} exited with {job.returncode}:\n{stderr}\n{stdout}"
    return subprocess.CompletedProcess(command, job.returncode, stdout, stderr)


def bfm(*arguments, **options):
    return run(BFM, *arguments, **options)


def ask(question, path, *arguments):
    """The JSON answer to `bfm QUESTION PATH ARGUMENTS...`."""
    return json.loads(bfm(question, path, *arguments, "--json").stdout)


@dataclass
class Traced:
    """A finished `bfm run`."""

    directory: Path
    returncode: int
    stdout: str
    stderr: str

    @property
    def traces(self):
        return sorted(self.directory.glob("*.bfm"))

    def ask(self, question, *arguments):
        return ask(question, self.directory, *arguments)


def trace(directory, *command, mode="page", flags=(), **options):
    """Runs `bfm run --mode MODE -o DIRECTORY FLAGS... -- COMMAND...`; `options` are run's."""
    result = bfm("run", "--mode", mode, "-o", directory, *flags, "--", *command, **options)
    return Traced(Path(directory), result.returncode, result.stdout, result.stderr)


def functions(chain):
    """The function names of a chain in an answer, innermost first."""
    return [frame["function"] for frame in chain["frames"]]


def bytes_in(answer, function):
    """The sum over the answer's chains that pass through `function`."""
    names = {function, f"{function}()"}  # clang++ mangles a static function even in extern "C"
    return sum(chain["bytes"] for chain in answer["chains"] if names & set(functions(chain)))


def wait_for(condition, what="the condition", timeout=TIMEOUT_SECONDS):
    """Polls until `condition()` is true, and returns its value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout} s for {what}"
        time.sleep(0.02)
    return value
