"""The file that `bfm export` or `bfm-plot` writes."""

import os
from pathlib import Path

from bfm.errors import UsageError


def check_output(path: Path) -> None:
    """Finds the usual faults before the work is done."""
    if path.suffix == ".bfm":
        raise UsageError(f"{path} is named like a trace: give -o another name")
    if os.path.isdir(path):
        raise UsageError(f"cannot write {path}: it is a directory")
    if not os.path.isdir(path.parent):
        raise UsageError(f"cannot write {path}: there is no directory {path.parent}")


def write_output(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror}") from None
