"""Test programs in the states in which users have them."""
import re
from pathlib import Path

from tests.support import run

PROGRAMS = Path(__file__).parent / "programs"
INLINED = PROGRAMS / "inlined.c"
INLINED_FUNCTIONS = ["innermost", "middle", "outer", "main"]


def build(source, output, *flags, compiler="gcc"):
    output.parent.mkdir(parents=True, exist_ok=True)
    run(compiler, "-O2", "-g", "-Wl,--build-id", *flags, source, "-o", output, cwd=output.parent)
    return output


def split(binary, debug_file):
    """Moves all symbols out of `binary`."""
    debug_file.parent.mkdir(parents=True, exist_ok=True)
    run("objcopy", "--only-keep-debug", "--compress-debug-sections", binary, debug_file)
    run("strip", binary)


def build_id(binary):
    return re.search(r"Build ID: (\w+)", run("readelf", "-n", binary, env={"LC_ALL": "C"}).stdout)[
        1
    ]


def largest_frames(result):
    return result.ask("peak")["chains"][0]["frames"]


def assert_inlined_is_named(result):
    lines = INLINED.read_text().splitlines()
    expected = [
        (name, str(INLINED), 1 + next(i for i, text in enumerate(lines) if f"/* {name} */" in text))
        for name in INLINED_FUNCTIONS
    ]
    frames = largest_frames(result)[: len(expected)]
    assert [(frame["function"], frame["file"], frame["line"]) for frame in frames] == expected
