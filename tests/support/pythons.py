"""The CPython interpreters that are installed: the system's, pyenv's, and those that
BFM_TEST_PYTHONS lists, with colons between them."""
import json
import os
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

KNOWN_MINORS = range(9, 16)

_DESCRIBE = """
import json, platform, sys, sysconfig
print(json.dumps([platform.python_version(), sys.version_info[1],
                  sysconfig.get_config_vars("Py_GIL_DISABLED", "Py_ENABLE_SHARED", "LIBDIR",
                                            "INSTSONAME", "INCLUDEPY")]))
"""


@dataclass(frozen=True)
class Python:
    path: Path
    version: str
    is_known: bool
    minor: int
    headers: Path
    library: Path  # need not exist

    def __str__(self):
        return self.version


def _paths():
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    found = [*Path("/usr/bin").glob("python3.*"), *pyenv.glob("versions/3.*/bin/python3.*")]
    listed = filter(None, os.environ.get("BFM_TEST_PYTHONS", "").split(":"))
    return [
        *sorted(p for p in found if re.fullmatch(r"python3\.\d+t?", p.name)),
        *map(Path, listed),
    ]


def _described(path):
    answer = subprocess.run([path, "-c", _DESCRIBE], capture_output=True, check=True).stdout
    version, minor, (is_free_threaded, _, directory, library, headers) = json.loads(answer)
    is_known = minor in KNOWN_MINORS and not is_free_threaded and not re.search("[ab]", version)
    return Python(path, version, is_known, minor, Path(headers), Path(directory, library))


INSTALLED = [_described(path) for path in _paths()]
KNOWN = [python for python in INSTALLED if python.is_known]
UNKNOWN = [python for python in INSTALLED if not python.is_known]
SYSTEM = Path("/usr/bin/python3")
