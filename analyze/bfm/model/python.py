"""What the path of a Python file, or of an extension module, says of whose code it is."""

import posixpath
import re
from functools import lru_cache

_IN_PACKAGE = re.compile(r".*/(?:site|dist)-packages/(?:[^/]+\.egg/)?([^/.]+)")
_IN_STANDARD_LIBRARY = re.compile(
    r"(?:.*/lib(?:64)?/python3\.\d+t?/(?:lib-dynload/_?)?|.*/python3\d+\.zip/|<frozen )([^/.>]+)"
)
_LAUNCHER = re.compile(r"(?:^|/)bin/[^/.]+$")
# `<attrs generated init>`. One word is how a user's code is called: `<string>`, `<stdin>`.
_GENERATED = re.compile(r"<\S+ .*>")
_MADE_FOR_A_CLASS = re.compile(r"(?:.*\.)?__\w+__|<lambda>")


@lru_cache(maxsize=1 << 16)
def package_of(path: str) -> str | None:
    """The name by which an installed package, or a module of the standard library, is imported."""
    found = _IN_PACKAGE.match(path) or _IN_STANDARD_LIBRARY.match(path)
    return found[1] if found else None


def is_third_party(path: str) -> bool:
    return bool(_IN_PACKAGE.match(path))


def is_standard(path: str) -> bool:
    return not is_third_party(path) and package_of(path) is not None


def is_generated(path: str) -> bool:
    return bool(_GENERATED.fullmatch(path))


def is_made_for_a_class(function: str) -> bool:
    """Of a function in `<string>`: dataclasses and named tuples get their methods so."""
    return bool(_MADE_FOR_A_CLASS.fullmatch(function))


def is_launcher(path: str) -> bool:
    """As installers write them for a package's commands."""
    return bool(_LAUNCHER.search(path))


def is_importer(path: str) -> bool:
    return path.startswith("<frozen importlib._bootstrap")


def runs_code(function: str) -> bool:
    """Of a native function. Every build of CPython exports these."""
    return function in ("PyEval_EvalCode", "_PyEval_EvalFrameDefault")


def module_of(path: str) -> str:
    """What stands for a Python frame among the modules of native ones."""
    return package_of(path) or posixpath.basename(path)


def file_identity(path: str) -> str:
    """Tells files apart, but not two installations or checkouts of one."""
    parts = path.split("/")
    name = "/".join(parts[-2:]) if parts[-1].startswith("__") else parts[-1]
    return f"{package_of(path)}/{name}"
