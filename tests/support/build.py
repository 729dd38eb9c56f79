"""Where the build is, and how to compile a test program against it."""
import fcntl
import hashlib
import os
import shlex
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / os.environ.get("BFM_BUILD", "build")
BFM = BUILD / "bin/bfm"
BFM_PLOT = BUILD / "bin/bfm-plot"
LIBBFM = BUILD / "lib/libbfm.so"
LIBBFM_TRACE = BUILD / "lib/libbfm-trace.so"
MODES = ("page", "opener", "exact")

# Without the last two, the compiler removes allocations, and the frames that tests look for.
FLAGS = ["-O1", "-g", "-D_GNU_SOURCE", "-pthread", "-fno-builtin", "-fno-optimize-sibling-calls"]
INCLUDES = [f"-I{ROOT / directory}" for directory in (".", "libbfm/include", "tracer/include")]


def compiler_for(source):
    variable, default = ("CC", "cc") if source.suffix == ".c" else ("CXX", "c++")
    return shlex.split(os.environ.get(variable, default))


def compile_once(cache, source, *flags, name=None):
    """Compiles `source` into `cache`, unless this or a parallel worker has already done so."""
    flags = [str(flag) for flag in flags]
    directory = cache / hashlib.sha1(repr((source, flags, name)).encode()).hexdigest()[:12]
    directory.mkdir(parents=True, exist_ok=True)
    output = directory / (name or source.stem + (".so" if "-shared" in flags else ""))
    with open(directory / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not output.exists():
            command = [*compiler_for(source), *FLAGS, *INCLUDES, source, "-o", output, *flags]
            result = subprocess.run(command, capture_output=True, text=True)
            assert result.returncode == 0, f"{source} does not compile:\n{result.stderr}"
    return output
