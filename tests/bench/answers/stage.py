"""Runs one case: its setup, the program under some tool, its load and its ending."""
import contextlib
import os
import pwd
import shlex
import shutil
import signal
import socket
import string
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from tests.bench.answers.case import Case, Ending
from tests.support import BUILD

INPUTS = Path(__file__).resolve().parent / "inputs"
PROGRAMS = BUILD / "tests/bench/answers/programs"
PATIENCE_SECONDS = 600
GRACE_SECONDS = 60

# Set to make every run, in whichever thread, end its processes and give up.
interrupted = threading.Event()


class CaseFailed(Exception):
    """The program did not do what its case says, so there is nothing to judge."""


@contextlib.contextmanager
def reserved_port() -> Iterator[int]:
    """While this socket is bound, the kernel gives its port to no one who asks for a free one.
    A server can still bind it by number, since this one never listens."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


def children(pid: int) -> dict[int, str]:
    """{pid: name}."""
    found = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            name, _, fields = path.read_text().partition("(")[2].rpartition(")")
            if int(fields.split()[1]) == pid:
                found[int(path.parent.name)] = name
    return found


def needs_other_user(case: Case) -> bool:
    return case.unprivileged and os.geteuid() == 0


class Stage:
    """The private directory, port and processes of one run."""

    def __init__(self, case: Case, directory: Path, port: int) -> None:
        self.case, self.directory, self.port = case, directory, port
        self._jobs: list[subprocess.Popen[bytes]] = []
        self._log = directory / "log"
        self._user = {}
        if needs_other_user(case):
            nobody = pwd.getpwnam("nobody")
            os.chown(directory, nobody.pw_uid, nobody.pw_gid)
            self._user = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        # Nothing else is inherited: a proxy or a debuginfod server would lead off this machine.
        self._env = {
            "PATH": ":".join([*map(str, Path("/usr/lib/postgresql").glob("*/bin")), os.defpath])
            + ":/usr/sbin:/usr/local/bin",
            "LANG": "C.UTF-8",
            "HOME": str(directory),
            "TMPDIR": str(directory),
            "PORT": str(port),
            "PROGRAMS": str(PROGRAMS),
            "INPUTS": str(shutil.copytree(INPUTS, directory / "inputs")),
        }

    def play(self, tool: list[str], while_running: Callable[[], None] = lambda: None) -> int:
        """Runs the program behind the words of `tool`, to its ending. Returns its status."""
        if self.case.setup:
            self._finish(self._start(["sh", "-ec", self.case.setup]), "the setup")
        words = shlex.split(self.case.command)
        words = [string.Template(word).safe_substitute(self._env) for word in words]
        job = self._start([*tool, *words], quiet=True)
        if self.case.ending in (Ending.EXIT, Ending.ABORT):
            self._wait(lambda: job.poll() is not None, "the program's end")
            return job.returncode
        self._serve(job)
        if self.case.ending is Ending.RUNNING:
            while_running()
        self._end(job, self.case.ending.signal or signal.SIGTERM)
        return job.returncode

    def fail(self, reason: str) -> CaseFailed:
        said = self._log.read_text(errors="replace")[-1000:] if self._log.exists() else ""
        return CaseFailed(f"{reason}\n{said}".strip())

    def close(self) -> None:
        for job in self._jobs:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(job.pid, signal.SIGKILL)
            job.wait()

    def _serve(self, job: subprocess.Popen[bytes]) -> None:
        enough = self.directory / "enough"
        if not self.case.load:
            return self._wait(enough.exists, "enough work", job)
        self._wait(self._is_listening, "the server", job)
        load = self._start(["sh", "-ec", self.case.load], quiet=True)
        self._wait(lambda: enough.exists() or load.poll() is not None, "the load", job)
        if load.returncode:
            raise self.fail(f"the load ended with status {load.returncode}")

    def _end(self, job: subprocess.Popen[bytes], number: signal.Signals) -> None:
        # A server may wait for its clients to leave.
        for load in self._jobs[self._jobs.index(job) + 1 :]:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(load.pid, signal.SIGKILL)
        if number == signal.SIGKILL:
            # `bfm run` cannot pass this one on, and the OOM killer would not choose it.
            below = [pid for pid, name in children(job.pid).items() if name != "bystander"]
            os.kill(below[0] if below else job.pid, number)
        else:
            job.send_signal(number)
        self._wait(lambda: job.poll() is not None, "the shutdown", seconds=GRACE_SECONDS)

    def _start(self, words: list[str], quiet: bool = False) -> subprocess.Popen[bytes]:
        with self._log.open("ab") as log:
            job = subprocess.Popen(
                words,
                cwd=self.directory,
                env=self._env,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL if quiet else log,
                stderr=log,
                start_new_session=True,
                **self._user,
            )
        self._jobs.append(job)
        return job

    def _finish(self, job: subprocess.Popen[bytes], what: str) -> None:
        self._wait(lambda: job.poll() is not None, what)
        if job.returncode:
            raise self.fail(f"{what} ended with status {job.returncode}")

    def _is_listening(self) -> bool:
        with socket.socket() as client:
            return client.connect_ex(("127.0.0.1", self.port)) == 0

    def _wait(
        self,
        condition: Callable[[], bool],
        what: str,
        needed: subprocess.Popen[bytes] | None = None,
        seconds: float = PATIENCE_SECONDS,
    ) -> None:
        deadline = time.monotonic() + seconds
        while True:
            if needed and needed.poll() is not None:
                raise self.fail(f"the program ended early, with status {needed.returncode}")
            if condition():
                return
            if interrupted.wait(0.05):
                raise KeyboardInterrupt
            if time.monotonic() > deadline:
                raise self.fail(f"waited {seconds} s for {what}")


@contextlib.contextmanager
def staged(case: Case) -> Iterator[Stage]:
    with tempfile.TemporaryDirectory(prefix="bfm-case-") as directory, reserved_port() as port:
        with contextlib.closing(Stage(case, Path(directory), port)) as stage:
            yield stage
