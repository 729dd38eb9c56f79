"""Measuring for every benchmark: contenders run in alternation, and are reported as ratios."""
import argparse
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


def alternate(contenders, repeats):
    """{name: function that gives a Sample} -> {name: [Sample]}.

    Each round starts with another contender, so that drift in the machine falls on all alike.
    """
    names = list(contenders)
    samples = {name: [] for name in names}
    for round_ in range(repeats):
        first = round_ % len(names)
        for name in names[first:] + names[:first]:
            samples[name].append(contenders[name]())
    return samples


def figures(samples, figure):
    """A field of each Sample, or a key of its `extra`."""
    return [s.extra[figure] if figure in s.extra else getattr(s, figure) for s in samples]


def median(samples, figure="seconds"):
    return statistics.median(figures(samples, figure))


def spread(samples, figure="seconds"):
    """Half the range, as a fraction of the median."""
    values = figures(samples, figure)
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


def select(named, pattern, keep=()):
    """The items of a dict whose names match `pattern` or are in `keep`."""
    return {name: v for name, v in named.items() if name in keep or re.search(pattern, name)}


def stop_cleanly_on_sigterm():
    """Makes `timeout` or `kill` end the program being measured too."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
