"""Whose code a frame is, in a program that Node.js or Java runs."""

import posixpath
import re
from collections.abc import Iterable

_RUNTIMES = {
    "Node.js": re.compile(r"node(?:js)?|libnode\.so[.\d]*"),
    "Java": re.compile(r"libjvm\.so"),
}
_LIBRARY_FILE = re.compile(r"^node:|/node_modules/")
_PLATFORM_METHOD = re.compile(r"(?:javax?|jdk|(?:com\.)?sun|kotlin|scala)\.")
_METHOD = re.compile(r"[^\s:]+\.[^\s.]+")


def runtime_among(modules: Iterable[str]) -> str | None:
    files = [posixpath.basename(module) for module in modules]
    found = (name for name, file in _RUNTIMES.items() if any(map(file.fullmatch, files)))
    return next(found, None)


def is_library_file(file: str) -> bool:
    return bool(_LIBRARY_FILE.search(file))


def is_platform_code(function: str) -> bool:
    """Of code without a file: Java's own classes, and stubs such as `Interpreter`."""
    return bool(_PLATFORM_METHOD.match(function)) or not _METHOD.fullmatch(function)
