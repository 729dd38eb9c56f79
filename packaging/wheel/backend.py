"""The build backend (PEP 517), which packs the tree that make has staged.

The analyser goes to site-packages. The rest goes, as data, under the environment's prefix, so that
`bfm` is the C program itself: the traced program inherits nothing from a Python interpreter.
pyproject.toml holds the metadata, and says why no standard backend is used.
"""
import base64
import hashlib
import io
import os
import re
import subprocess
import sys
import sysconfig
import tarfile
import zipfile
from pathlib import Path

from project import ROOT, core_metadata, entry_points, read_project

HERE = Path(__file__).resolve().parent
PROJECT = read_project()
VERSION = PROJECT["version"]
STEM = f"{PROJECT['name'].replace('-', '_')}-{VERSION}"
TAG = "py3-none-" + re.sub(r"\W", "_", sysconfig.get_platform())
ANALYSER = "lib/bfm/python/"
SOURCES = "LICENSE Makefile README.md pyproject.toml analyze docs libbfm packaging patricia tracer"
WHEEL = f"Wheel-Version: 1.0\nGenerator: bfm\nRoot-Is-Purelib: false\nTag: {TAG}\n"


def stage() -> Path:
    build = os.environ.get("BFM_BUILD", "build")
    # pip's isolation would hide the system's packages from the commands that make the man pages.
    hidden = ("PYTHONPATH", "PYTHONNOUSERSITE", "MAKEFLAGS")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    command = ["make", "-s", f"-j{os.cpu_count()}", f"BUILD={build}", "all", f"{build}/stage.done"]
    if subprocess.run(command, cwd=ROOT, env=environment).returncode:
        sys.exit("BFM did not build: see above")
    return ROOT / build / "stage"


def place_in_wheel(name: str) -> str | None:
    if name.startswith(ANALYSER + "bfm/"):
        return name.removeprefix(ANALYSER)
    # A wheel has no symbolic links, so each name of a library is a copy, and two are enough.
    if name.startswith(ANALYSER) or name == "bin/bfm-plot" or name.endswith(f".so.{VERSION}"):
        return None
    return f"{STEM}.data/data/{name}"


def contents(tree: Path) -> dict[str, tuple[bytes, int]]:
    """The data and the permissions of each file in the wheel, but for its RECORD."""
    files = {}
    for path in sorted(tree.rglob("*")):
        if path.is_file() and (place := place_in_wheel(str(path.relative_to(tree)))):
            files[place] = path.read_bytes(), path.stat().st_mode
    launcher = (HERE / "bfm-analyze.sh").read_bytes()
    files[f"{STEM}.data/data/lib/bfm/bfm-analyze"] = launcher, 0o100755
    about = {
        "METADATA": core_metadata(PROJECT),
        "WHEEL": WHEEL,
        "entry_points.txt": entry_points(PROJECT),
        "LICENSE": (ROOT / "LICENSE").read_text(),
    }
    return files | {f"{STEM}.dist-info/{n}": (text.encode(), 0o100644) for n, text in about.items()}


def record_line(name: str, data: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(data)}\n"


def build_wheel(
    wheel_directory: str, config_settings: object = None, metadata_directory: object = None
) -> str:
    files = contents(stage())
    record = f"{STEM}.dist-info/RECORD"
    listing = "".join(record_line(name, data) for name, (data, _) in files.items())
    files[record] = f"{listing}{record},,\n".encode(), 0o100644
    path = Path(wheel_directory, f"{STEM}-{TAG}.whl")
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w") as wheel:
        for name, (data, mode) in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = mode << 16
            wheel.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return path.name


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    def without_caches(entry: tarfile.TarInfo) -> tarfile.TarInfo | None:
        return None if entry.name.endswith("__pycache__") else entry

    path = Path(sdist_directory, f"{STEM}.tar.gz")
    with tarfile.open(path, "w:gz") as archive:
        for source in SOURCES.split():
            archive.add(ROOT / source, f"{STEM}/{source}", filter=without_caches)
        about = tarfile.TarInfo(f"{STEM}/PKG-INFO")
        metadata = core_metadata(PROJECT).encode()
        about.size = len(metadata)
        archive.addfile(about, io.BytesIO(metadata))
    return path.name


if __name__ == "__main__":
    print(Path(sys.argv[1], build_wheel(sys.argv[1])))
