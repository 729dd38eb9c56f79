"""Playing the scenarios of programs/, and judging the program's behaviour and its trace."""
import contextlib
import io
import json
import os
import select
import signal
import socket
import struct
import subprocess
from pathlib import Path

from bfm import cli

from tests.support import BFM, LIBBFM_TRACE, bytes_in, wait_for
from tests.support.commands import TIMEOUT_SECONDS, environment

PROGRAMS = Path(__file__).parent / "programs"

# What hold_small and hold_large of scenario.h leave allocated.
SMALL_BYTES = 8000 * 1000
LARGE_BYTES = 3 << 20

UNTRACED_WARNING = "the program runs on untraced"


def printed(*arguments):
    """What the analyser prints. It runs in this process, as starting it would take most of the
    time of these tests."""
    output = io.StringIO()
    with contextlib.redirect_stdout(output):
        assert cli.main([str(argument) for argument in arguments]) == 0
    return output.getvalue()


def summary(path, *flags):
    return json.loads(printed("summary", path, "--json", *flags))


def held(path, when="end", *flags):
    return json.loads(printed("at", path, when, "--json", "--top", "0", *flags))


def ending(path):
    """How the run ended: ("exit", status), ("signal", number), ("exec", None) and so on."""
    answer = summary(path)
    return answer["ending"], answer["signal"] or answer["exit_status"]


def assert_small_held(answer, mode):
    """The bounds are seven standard errors in page mode, and the records' slack in opener mode."""
    low, high = {"exact": (1, 1), "page": (0.77, 1.23), "opener": (0.8, 1.3)}[mode]
    assert low <= bytes_in(answer, "hold_small") / SMALL_BYTES <= high


def assert_large_held(answer, mode, function="hold_large", count=1):
    slack = 1.05 if mode == "opener" else 1
    assert count * LARGE_BYTES <= bytes_in(answer, function) <= count * LARGE_BYTES * slack


def assert_all_freed(answer, mode, function):
    """Opener mode still counts a page record that a cached block pins. The bound leaves room for
    a few, and is less than one round of `churn`."""
    assert bytes_in(answer, function) <= (256 << 10 if mode == "opener" else 0)


def without_our_lines(stderr):
    return [line for line in stderr.splitlines() if not line.startswith("bfm: ")]


def preload(directory, mode="page"):
    """The environment that traces without `bfm run`."""
    return {"LD_PRELOAD": LIBBFM_TRACE, "BFM_OUTPUT": directory, "BFM_MODE": mode}


def trace_of(directory, pid):
    """The trace of a process that has only one, once it has a first frame."""
    found = wait_for(lambda: list(directory.glob(f"*.{pid}.bfm")), f"a trace of {pid}")
    return found[0]


def completed(trace):
    wait_for(lambda: ending(trace)[0] != "running", f"the end of {trace}")
    return trace


def process_stat(pid):
    """The fields of /proc/PID/stat from the state on; empty if there is no such process."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except (FileNotFoundError, ProcessLookupError):
        return []


def has_ended(pid):
    return process_stat(pid)[:1] in ([], ["Z"])


def connect_to_accountant(pid):
    line = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    name = f"\0bfm/process/{pid}/{process_stat(pid)[19]}"
    wait_for(lambda: line.connect_ex(name) == 0, f"the accountant of {pid}")
    return line


def accountant_of(pid):
    with connect_to_accountant(pid) as line:
        return struct.unpack("3i", line.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))[0]


class Job:
    """A command in a process group of its own, which the test steps from rendezvous to rendezvous.
    Use it in a `with`, which kills what is left."""

    def __init__(self, *command, env=None, **options):
        self.process = subprocess.Popen(
            [str(word) for word in command],
            env=environment(env),
            start_new_session=True,
            bufsize=0,
            **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE),
            **options,
        )

    @classmethod
    def traced(cls, directory, *command, mode="page", flags=(), **options):
        return cls(BFM, "run", "--mode", mode, "-o", directory, *flags, "--", *command, **options)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.__exit__(None, None, None)

    def line(self):
        assert select.select([self.process.stdout], [], [], TIMEOUT_SECONDS)[0], "no output"
        return self.process.stdout.readline().decode()

    def meet(self):
        """Waits for the next rendezvous, and gives the program's pid."""
        return int(self.line())

    def proceed(self):
        self.process.stdin.write(b"\n")

    def finish(self):
        """Lets the program go on to its end."""
        stdout, stderr = self.process.communicate(timeout=TIMEOUT_SECONDS)
        status = self.process.returncode
        return subprocess.CompletedProcess([], status, stdout.decode(), stderr.decode())
