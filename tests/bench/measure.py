"""Measuring for every benchmark: contenders run in alternation, and are reported as ratios."""
import argparse
import contextlib
import ctypes
import json
import os
import re
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path

from tests.support.commands import environment

PR_SET_CHILD_SUBREAPER = 36


@dataclass
class Sample:
    """One run. `extra` is for figures of the benchmark's own."""

    seconds: float
    cpu_seconds: float
    rss_bytes: int
    stdout: bytes
    stderr: bytes
    extra: dict = field(default_factory=dict)


def measure(command, env=None, cpus=None, timeout=600, cwd=None):
    """Runs `command` once with `env` added, on `cpus` if given. It must succeed.

    The RSS is that of the largest process that was waited for. GNU time reads it, because a direct
    child of ours would start with this interpreter's peak.
    """
    with tempfile.TemporaryDirectory() as scratch:
        rss, stdout, stderr = (Path(scratch, name) for name in ("rss", "stdout", "stderr"))
        pin = ["taskset", "-c", ",".join(map(str, cpus))] if cpus else []
        settings = [f"{name}={value}" for name, value in (env or {}).items()]
        words = [*pin, "/usr/bin/time", "-f", "%M", "-o", rss, "env", *settings, *command]
        with stdout.open("wb") as out, stderr.open("wb") as err:
            seconds, status, usage = _time(words, timeout, stdout=out, stderr=err, cwd=cwd)
        if status:
            said = stderr.read_text(errors="replace")[-2000:]
            raise RuntimeError(f"{' '.join(map(str, settings + list(command)))}: {status}\n{said}")
        cpu_seconds = usage.ru_utime + usage.ru_stime
        rss_bytes = int(rss.read_text()) * 1024
        return Sample(seconds, cpu_seconds, rss_bytes, stdout.read_bytes(), stderr.read_bytes())


def _time(words, timeout, **options):
    start = time.perf_counter()
    job = subprocess.Popen(
        list(map(str, words)),
        env=environment(),
        stdin=subprocess.DEVNULL,
        start_new_session=True,
        **options,
    )
    watchdog = threading.Timer(timeout, os.killpg, (job.pid, signal.SIGKILL))
    watchdog.daemon = True
    watchdog.start()
    try:
        _, status, usage = os.wait4(job.pid, 0)
    except BaseException:
        os.killpg(job.pid, signal.SIGKILL)
        raise
    finally:
        watchdog.cancel()
    job.returncode = os.waitstatus_to_exitcode(status)
    return time.perf_counter() - start, job.returncode, usage


def adopt_orphans():
    """An accountant is no child of its program. From here on it becomes ours, to be measured."""
    if ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0))):
        raise OSError("cannot adopt orphans")


def add_orphans(sample):
    """Waits for the processes that a run has left, and charges it their CPU time and peak RSS."""
    sample.extra["summed_rss_bytes"] = sample.rss_bytes
    with contextlib.suppress(ChildProcessError):
        while True:
            _, _, usage = os.wait4(-1, 0)
            sample.cpu_seconds += usage.ru_utime + usage.ru_stime
            sample.extra["summed_rss_bytes"] += usage.ru_maxrss * 1024


def mean_of_runs(run, least_seconds):
    """Calls `run` until it has taken that long, whatever its results, and averages every figure."""
    runs = [run()]
    while sum(figures(runs, "seconds")) < least_seconds:
        runs.append(run())
    means = (statistics.fmean(figures(runs, f)) for f in ("seconds", "cpu_seconds", "rss_bytes"))
    extra = {
        name: statistics.fmean(sample.extra[name] for sample in runs if name in sample.extra)
        for name in runs[0].extra
    }
    return Sample(*means, runs[0].stdout, runs[0].stderr, extra)


def alternate(contenders, repeats):
    """{name: function that gives a Sample} -> {name: [Sample]}.

    Every other round runs backwards, and each pair of rounds starts elsewhere. So drift in the
    machine falls on all alike, and no contender always inherits the same one's warm pages.
    """
    names = list(contenders)
    samples = {name: [] for name in names}
    for round_ in range(repeats):
        first = round_ // 2 * (len(names) // 2) % len(names)
        order = names[first:] + names[:first]
        for name in reversed(order) if round_ % 2 else order:
            samples[name].append(contenders[name]())
    return samples


class Results(dict):
    """{row: {contender: [Sample]}}. With a path, it adds to the runs that are kept in that file."""

    def __init__(self, path=None):
        super().__init__()
        self.path = path
        kept = json.loads(path.read_text()) if path and path.exists() else {}
        for row, samples in kept.items():
            self[row] = {name: [Sample(**run) for run in runs] for name, runs in samples.items()}

    def add(self, row, samples):
        for contender, runs in samples.items():
            if runs:
                self.setdefault(row, {}).setdefault(contender, []).extend(runs)
        if self.path:
            text = json.dumps(self, default=lambda s: {**vars(s), "stdout": "", "stderr": ""})
            self.path.write_text(text)


def figures(samples, figure):
    """A field of each Sample, or a key of its `extra`."""
    return [s.extra[figure] if figure in s.extra else getattr(s, figure) for s in samples]


def median(samples, figure="seconds"):
    return statistics.median(figures(samples, figure))


def spread(values):
    """Half the range, as a fraction of the median."""
    return (max(values) - min(values)) / 2 / (statistics.median(values) or 1)


def geometric_mean(values):
    return statistics.geometric_mean(list(values))


def arguments(description, repeats=5):
    """A parser with the options that every benchmark takes."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--repeats", type=int, default=repeats, metavar="N")
    parser.add_argument("--only", default="", metavar="REGEX", help="the rows to run")
    parser.add_argument("--against", default="", metavar="REGEX", help="the contenders to run")
    parser.add_argument("--list", action="store_true", help="name the rows, and run nothing")
    return parser


def add_comparison_options(parser):
    """The options of the benchmarks that set BFM beside its peers."""
    add = parser.add_argument
    add("--earlier", type=_build, metavar="DIR", help="also run the BFM that is built in DIR")
    add("--keep", type=Path, metavar="FILE", help="add to the runs in this file")
    add("--publish", action="store_true", help="write the tables into the docs")


def _build(text):
    if not Path(text, "lib/libbfm.so").exists():
        raise argparse.ArgumentTypeError(f"{text} is no build directory: it lacks lib/libbfm.so")
    return Path(text).resolve()


def select(named, pattern, keep=()):
    """The items of a dict whose names match `pattern` or are in `keep`."""
    return {name: v for name, v in named.items() if name in keep or re.search(pattern, name)}


def stop_cleanly_on_sigterm():
    """Makes `timeout` or `kill` end the program being measured too."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
