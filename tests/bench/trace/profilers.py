"""The ways to run a program. Each gives the command and the environment that write to `output`."""
import os
import shutil
import tempfile
from pathlib import Path

from tests.bench import measure, tables
from tests.bench.allocators import allocators
from tests.support import BUILD

HEAP = "heap alone"
TRACERS = ("page", "opener", "exact")
PEER_PROFILERS = ("heaptrack", "jemalloc-prof", "massif")


def untraced(env):
    return lambda command, output: (command, env)


def bfm_traced(build, mode, *flags):
    run = [build / "bin/bfm", "run", "--mode", mode, *flags]
    return lambda command, output: ([*run, "-o", output, "--", *command], {})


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


def bfm_contenders(build):
    heap = untraced({"LD_PRELOAD": build / "lib/libbfm.so"})
    return {HEAP: heap, **{mode: bfm_traced(build, mode) for mode in TRACERS}}


def contenders(against="", earlier_build=None):
    """{name: way to run}, of glibc and of all that match `against`."""
    found = {name: untraced(env) for name, env in allocators().items()}
    found.update(bfm_contenders(BUILD))
    found.update(zip(PEER_PROFILERS, (heaptrack, jemalloc_profiler, massif)))
    found = measure.select(found, against, keep=["glibc"])
    if earlier_build:
        theirs = bfm_contenders(earlier_build)
        found.update({tables.earlier(n): theirs[n] for n in (HEAP, "page", "exact") if n in found})
    return found


def one_core():
    return [max(os.sched_getaffinity(0))]


def profile(program, profiler, output, cpus=None):
    """One run, until its trace in the directory `output` is complete."""
    command, env = profiler(program.command, output)
    sample = measure.measure(command, {**program.env, **env}, cpus, timeout=3600)
    measure.add_orphans(sample)
    said = sample.stderr.decode(errors="replace")
    if "cannot be preloaded" in said:
        raise RuntimeError(said)
    sample.extra["trace_bytes"] = sum(path.stat().st_size for path in Path(output).iterdir())
    if not sample.extra["trace_bytes"] and str(output) in f"{command}{env}":
        raise RuntimeError(f"{command[0]} wrote no trace:\n{said}")
    return sample


def profile_and_discard(program, profiler, cpus=None):
    with tempfile.TemporaryDirectory() as output:
        return profile(program, profiler, output, cpus)


def refuse_heaptrack_gui():
    if shutil.which("heaptrack_gui"):
        raise SystemExit("heaptrack would open a window after each run: remove heaptrack-gui")
