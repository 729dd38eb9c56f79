"""How much a program really loses, as LeakSanitizer and Memcheck see it."""
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from tests.bench.answers.case import Case
from tests.bench.answers.stage import CaseFailed, staged
from tests.support import run

LOST = re.compile(r"(?:LeakSanitizer:|(?:definitely|indirectly) lost:) ([\d,]+) byte")


def leak_sanitizer(log: Path) -> list[str]:
    library = run("gcc", "-print-file-name=liblsan.so").stdout.strip()
    return ["env", f"LD_PRELOAD={library}", f"LSAN_OPTIONS=exitcode=0:log_path={log}"]


def memcheck(log: Path) -> list[str]:
    """Far slower, but it also sees a process that ends by a signal or by `_exit`."""
    return ["valgrind", "--trace-children=yes", "--undef-value-errors=no", f"--log-file={log}.%p"]


def lost_bytes(log: str) -> int:
    return sum(int(number.replace(",", "")) for number in LOST.findall(log))


def losses(case: Case, kept: Path) -> Iterator[int]:
    """The most that one process loses, by each checker in turn. A checker runs only when its
    figure is asked for, and only once for all the runs in `kept`."""
    for checker in (leak_sanitizer, memcheck):
        saved = kept / f"lost by {checker.__name__}.txt"
        if not saved.exists():
            print(f"{case.name}: checking a loss with {checker.__name__}", file=sys.stderr)
            with staged(case) as stage:
                try:
                    stage.play(checker(stage.directory / "checked"))
                except CaseFailed as failure:
                    print(f"{case.name}, under {checker.__name__}: {failure}", file=sys.stderr)
                logs = (
                    log.read_text(errors="replace") for log in stage.directory.glob("checked.*")
                )
                saved.write_text(str(max(map(lost_bytes, logs), default=0)))
        yield int(saved.read_text())
