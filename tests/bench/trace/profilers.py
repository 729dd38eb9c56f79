"""The ways to run a program. Each gives the command and the environment that write to `output`."""
import shutil
import tempfile
from pathlib import Path

from tests.bench.measure import measure
from tests.support import BFM, LIBBFM


def glibc(command, output):
    return command, {}


def bfm_heap(command, output):
    return command, {"LD_PRELOAD": LIBBFM}


def bfm_traced(mode):
    return lambda command, output: ([BFM, "run", "--mode", mode, "-o", output, "--", *command], {})


def heaptrack_can_interpret(command):
    """On cc1plus, the interpreter of heaptrack 1.4 takes all the memory there is, and dies."""
    return command[0] != "g++"


def heaptrack(command, output):
    wrapper = ["heaptrack", "-o", f"{output}/heaptrack"]
    if not heaptrack_can_interpret(command):
        wrapper.append("--raw")
    # It does not follow children, so the compiler's driver has to start it.
    if command[0] == "g++":
        return [*command, "-wrapper", ",".join(wrapper)], {}
    return [*wrapper, *command], {}


def jemalloc_profiler(command, output):
    settings = f"prof:true,prof_final:true,prof_prefix:{output}/jemalloc"
    return command, {"LD_PRELOAD": "libjemalloc.so.2", "MALLOC_CONF": settings}


def massif(command, output):
    options = ["-q", "--tool=massif", "--trace-children=yes", f"--massif-out-file={output}/%p"]
    return ["valgrind", *options, *command], {}


PROFILERS = {
    "glibc": glibc,
    "untraced": bfm_heap,
    "page": bfm_traced("page"),
    "opener": bfm_traced("opener"),
    "exact": bfm_traced("exact"),
    "heaptrack": heaptrack,
    "jemalloc-prof": jemalloc_profiler,
    "massif": massif,
}
WRITE_NO_TRACE = ("glibc", "untraced")


def profile(program, profiler, output, cpus=None):
    """One run, until its trace in the directory `output` is complete."""
    command, env = PROFILERS[profiler](program.command, output)
    sample = measure(command, {**program.env, **env}, cpus, timeout=3600)
    if b"cannot be preloaded" in sample.stderr:
        raise RuntimeError(sample.stderr.decode(errors="replace"))
    sample.extra["trace_bytes"] = sum(path.stat().st_size for path in Path(output).iterdir())
    if not sample.extra["trace_bytes"] and profiler not in WRITE_NO_TRACE:
        raise RuntimeError(f"{profiler} wrote no trace:\n{sample.stderr.decode(errors='replace')}")
    return sample


def profile_and_discard(program, profiler, cpus=None):
    with tempfile.TemporaryDirectory() as output:
        return profile(program, profiler, output, cpus)


def refuse_heaptrack_gui():
    if shutil.which("heaptrack_gui"):
        raise SystemExit("heaptrack would open a window after each run: remove heaptrack-gui")
