"""The real programs."""
from dataclasses import dataclass, field
from pathlib import Path

WORKLOADS = Path(__file__).resolve().parent / "workloads"


@dataclass(frozen=True)
class Program:
    command: list
    env: dict = field(default_factory=dict)


PYTHON = ["/usr/bin/python3", WORKLOADS / "objects.py"]
GHOSTSCRIPT = "gs -q -dBATCH -dNOPAUSE -sDEVICE=ppmraw -r150 -sOutputFile=/dev/null".split()

# The hash seeds are fixed so that each run makes the same allocations.
PROGRAMS = {
    "python, stock": Program(PYTHON, {"PYTHONHASHSEED": "0"}),
    "python, PYTHONMALLOC=malloc": Program(
        PYTHON, {"PYTHONMALLOC": "malloc", "PYTHONHASHSEED": "0"}
    ),
    "sqlite": Program(["sqlite3", ":memory:", f".read '{WORKLOADS / 'orders.sql'}'"]),
    "perl": Program(["perl", WORKLOADS / "index.pl"], {"PERL_HASH_SEED": "0"}),
    "g++": Program(["g++", "-O1", "-S", "-o", "-", WORKLOADS / "templates.cpp"]),
    "ghostscript": Program([*GHOSTSCRIPT, WORKLOADS / "pages.ps"]),
}
