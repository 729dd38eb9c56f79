"""Records a case into a directory, and asks `bfm summary` about it, then or later."""
import contextlib
import fcntl
import json
import os
import shlex
import shutil
import signal
from pathlib import Path
from typing import Any

from tests.bench.answers.case import Case, Ending
from tests.bench.answers.stage import CaseFailed, needs_other_user, staged
from tests.support import run

# Beside the traces: why the run failed, and which traces were still being written.
FAILURE, UNFINISHED = "failure.txt", "unfinished.txt"


def expected_statuses(ending: Ending) -> set[int]:
    if ending is Ending.EXIT:
        return {0}
    if ending is Ending.ABORT:
        return {128 + signal.SIGABRT, -signal.SIGABRT}
    number = ending.signal or signal.SIGTERM
    return {0, 128 + number, -number}


def record(case: Case, build: Path, kept: Path) -> None:
    kept.mkdir(parents=True)
    try:
        _record(case, build, kept)
    except CaseFailed as failure:
        (kept / FAILURE).write_text(str(failure))


def _record(case: Case, build: Path, kept: Path) -> None:
    with staged(case) as stage:
        if needs_other_user(case):
            build = _copy_recorder(build, stage.directory / "recorder")
        traces = stage.directory / "traces"
        tool = [str(build / "bin/bfm"), "run", *shlex.split(case.flags), "-o", str(traces), "--"]
        status = stage.play(tool, lambda: _copy_traces(traces, kept))
        if status not in expected_statuses(case.ending):
            raise stage.fail(f"the program ended with status {status}")
        if case.ending is not Ending.RUNNING:
            _copy_traces(traces, kept)


def _copy_recorder(build: Path, copy: Path) -> Path:
    """Another user may not be able to reach the build."""
    for part in ("bin", "lib"):
        shutil.copytree(build / part, copy / part, ignore=shutil.ignore_patterns("python", "*.a"))
    return copy


def _copy_traces(traces: Path, kept: Path) -> None:
    unfinished = []
    for path in traces.glob("*.bfm"):
        with path.open("rb") as file:
            try:
                os.lockf(file.fileno(), os.F_TEST, 0)
            except (BlockingIOError, PermissionError):
                unfinished.append(path.name)
            (kept / path.name).write_bytes(file.read())
    (kept / UNFINISHED).write_text("\n".join(unfinished))


def findings(build: Path, kept: Path) -> list[dict[str, Any]]:
    """A reader knows by its lock that a trace is being written, so such copies are locked too."""
    if (kept / FAILURE).exists():
        raise CaseFailed((kept / FAILURE).read_text())
    with contextlib.ExitStack() as locks:
        for name in (kept / UNFINISHED).read_text().splitlines():
            fcntl.lockf(locks.enter_context((kept / name).open("ab")), fcntl.LOCK_EX)
        answer = run(build / "bin/bfm", "summary", kept, "--json", check=False, timeout=600)
    if answer.returncode:
        raise CaseFailed(f"bfm summary ended with status {answer.returncode}\n{answer.stderr}")
    return json.loads(answer.stdout)["findings"]
