"""Whether `bfm summary` names the culprit of staged troubles, and accuses no healthy program."""
import argparse
import contextlib
import dataclasses
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from tests.bench import measure
from tests.bench.answers import confirm, healthy, held_out, recording, stage, troubles
from tests.bench.answers.case import Case
from tests.bench.answers.judge import Outcome, Verdict, judge
from tests.bench.answers.report import Results, print_report
from tests.bench.publish import Publisher
from tests.support import BUILD

CASES = [
    *troubles.CASES,
    *healthy.CASES,
    *(dataclasses.replace(case, held_out=True) for case in held_out.CASES),
]
CORES = len(os.sched_getaffinity(0))
T = TypeVar("T")


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--list", action="store_true", help="name the cases, and run nothing")
    add("--only", default="", metavar="REGEX", help="the cases to run, by name or by part")
    add("--repeats", type=int, default=1, metavar="N", help="every second one is beside a CPU load")
    add("--jobs", type=int, default=4 * CORES, metavar="N", help="the cases that run at once")
    add("--build", type=Path, default=BUILD, metavar="DIR", help="judge the BFM that is built here")
    add("--publish", action="store_true", help="write the tables into the docs")
    traces = parser.add_mutually_exclusive_group().add_argument
    traces("--keep", type=Path, metavar="DIR", help="keep the traces, in DIR/CASE/REPEAT")
    traces("--reuse", type=Path, metavar="DIR", help="judge the traces that --keep left there")
    options = parser.parse_args()
    options.build = options.build.resolve()
    options.cases = [c for c in CASES if any(re.search(options.only, s) for s in (c.name, c.part))]
    if options.reuse:
        options.cases = [case for case in options.cases if kept_runs(options.reuse, case)]
    if not options.cases:
        parser.error("no case matches --only" + (", among those kept" if options.reuse else ""))
    if min(options.repeats, options.jobs) < 1:
        parser.error("--repeats and --jobs must be at least 1")
    if not (options.build / "bin/bfm").exists():
        parser.error(f"{options.build} is no build directory: it lacks bin/bfm")
    return options


def kept_runs(directory: Path, case: Case) -> list[Path]:
    marks = (recording.UNFINISHED, recording.FAILURE)
    return sorted(
        {path.parent for mark in marks for path in directory.glob(f"{case.name}/*/{mark}")}
    )


def for_each(cases: list[Case], work: Callable[[Case], T], jobs: int) -> list[T]:
    with ThreadPoolExecutor(jobs) as pool:
        try:
            return list(pool.map(work, cases))
        except BaseException:
            stage.interrupted.set()
            pool.shutdown(cancel_futures=True)
            raise


@contextlib.contextmanager
def busy(cores: int) -> Iterator[None]:
    spinners = [subprocess.Popen(["sh", "-c", "while :; do :; done"]) for _ in range(cores)]
    try:
        yield
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()


def record_all(options: argparse.Namespace, directory: Path) -> None:
    for case in options.cases:
        for old in kept_runs(directory, case):
            shutil.rmtree(old)
    for repeat in range(1, options.repeats + 1):
        print(f"recording {len(options.cases)} cases, run {repeat}", file=sys.stderr)

        def record(case: Case) -> None:
            recording.record(case, options.build, directory / case.name / str(repeat))

        with busy(0 if repeat % 2 else CORES):
            for_each(options.cases, record, options.jobs)


def judge_run(case: Case, build: Path, kept: Path) -> Outcome:
    try:
        return judge(case, recording.findings(build, kept), confirm.losses(case, kept.parent))
    except stage.CaseFailed as failure:
        print(f"{case.name}, run {kept.name}: {failure}", file=sys.stderr)
        return Outcome(Verdict.FAILED)


def print_kept(results: Results, directory: Path) -> None:
    for case, outcomes in results.items():
        for kept, outcome in zip(kept_runs(directory, case), outcomes):
            print(f"{kept.resolve()}  {outcome.verdict.value}  {outcome.finding}".rstrip())


def main() -> None:
    options = parse_options()
    if options.list:
        return print(*(f"{case.name} ({case.part})" for case in options.cases), sep="\n")
    measure.stop_cleanly_on_sigterm()
    publisher = Publisher("bench-answers", options.publish)
    with tempfile.TemporaryDirectory() as scratch:
        directory = options.reuse or options.keep or Path(scratch)
        if not options.reuse:
            record_all(options, directory)

        def judge_case(case: Case) -> list[Outcome]:
            return [judge_run(case, options.build, kept) for kept in kept_runs(directory, case)]

        outcomes = for_each(options.cases, judge_case, min(options.jobs, CORES))
    results = dict(zip(options.cases, outcomes))
    if options.keep or options.reuse:
        print_kept(results, directory)
    print_report(results, publisher)


if __name__ == "__main__":
    main()
