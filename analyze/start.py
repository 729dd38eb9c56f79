"""Runs the analyser, under another interpreter if this one cannot.

A system often has several Pythons, of which one sees the distribution's packages. This file must
start on any of them, so it keeps to old syntax.
"""

import os
import sys
from importlib.util import find_spec

OLDEST_PYTHON = (3, 10)
TRIED = "BFM_PYTHONS_TRIED"


def missing_packages() -> "list[str]":
    needed = ["numpy", "zstandard"] + (["matplotlib"] if sys.argv[1:2] == ["plot"] else [])
    return needed if sys.version_info < OLDEST_PYTHON else [n for n in needed if not find_spec(n)]


def try_next_interpreter() -> None:
    """Returns only if every python3 on the path has been tried."""
    tried = os.environ.get(TRIED, sys.executable).split(os.pathsep)
    for directory in ["/usr/bin"] + os.get_exec_path():
        python = os.path.join(directory, "python3")
        if os.path.isabs(python) and python not in tried and os.access(python, os.X_OK):
            tried.append(python)
            os.environ[TRIED] = os.pathsep.join(tried)
            try:
                os.execv(python, [python] + sys.argv)
            except OSError:
                continue


def start() -> int:
    missing = missing_packages()
    if missing:
        try_next_interpreter()
        sys.stderr.write(
            "bfm: no Python {}.{} or later here has {}: run `apt-get install {}`, "
            "or name an interpreter in BFM_PYTHON\n".format(
                *OLDEST_PYTHON, " and ".join(missing), " ".join("python3-" + n for n in missing)
            )
        )
        return 2
    os.environ.pop(TRIED, None)
    try:
        from bfm.cli import main
    except Exception as error:  # Python would exit with 1, as a failed check does
        sys.stderr.write("bfm: the analyser is not installed whole: {}\n".format(error))
        return 2
    return main()


if __name__ == "__main__":
    sys.exit(start())
