"""How long an allocation takes to reach the trace. A SIGKILL to the accountant loses that much."""
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.support import BFM, ask, wait_for

BLOCK_BYTES = 64 << 20
WATCH_SECONDS = 1.2

# Allocates one block for each line that it is sent, and otherwise sleeps.
PROGRAM = f"import sys; blocks = [bytes({BLOCK_BYTES}) for line in sys.stdin]"


def watch(trace):
    """{the trace's content: seconds from now until it was first seen}"""
    start, versions = time.monotonic(), {}
    while time.monotonic() - start < WATCH_SECONDS:
        versions.setdefault(trace.read_bytes(), time.monotonic() - start)
        time.sleep(0.005)
    return versions


def first_with(versions, blocks, copy):
    for content, seconds in versions.items():
        copy.write_bytes(content)
        if ask("at", copy, "end")["total_bytes"] >= blocks * BLOCK_BYTES:
            return seconds
    return float("inf")


def worst_lag(mode, repeats):
    with tempfile.TemporaryDirectory() as scratch:
        command = [BFM, "run", "--mode", mode, "-o", scratch, sys.executable, "-c", PROGRAM]
        pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.DEVNULL, "bufsize": 0}
        with subprocess.Popen(command, **pipes) as job:
            (trace,) = wait_for(lambda: list(Path(scratch).glob("*.bfm")), "the trace")
            lags = []
            for blocks in range(1, repeats + 1):
                # The worst moment is right after a write.
                size = trace.stat().st_size
                wait_for(lambda: trace.stat().st_size != size, "a write")
                job.stdin.write(b"\n")
                lags.append(first_with(watch(trace), blocks, Path(scratch, "copy")))
    return max(lags)
