"""Reads exports with the tools for which they are meant."""
import re
from pathlib import Path

from tests.support import BUILD, run

PPROF = BUILD / "tests/consumers/pprof"
SPEEDSCOPE = BUILD / "tests/consumers/node_modules/speedscope/dist/release"
FLAMEGRAPH = Path("/usr/share/perl5/Devel/NYTProf/flamegraph.pl")


def pprof(source, home, *flags):
    """Its standard output. It saves a copy of what it fetches, below `home`."""
    result = run(PPROF, *flags, source, env={"PPROF_TMPDIR": home, "HOME": home})
    return result.stdout


def pprof_top(source, home, *flags):
    """Each function's own amount, and the total."""
    listing = pprof(source, home, "-top", "-unit=B", "-nodefraction=0", *flags)
    rows = re.findall(r"(?m)^ *(\d+)B? +\S+% +\S+% +\S+ +\S+%  (.*)$", listing)
    total = int(re.search(r"of (\d+)B? total", listing)[1])
    return {name: int(amount) for amount, name in rows if int(amount)}, total
