"""Every way in which toolchains and distributions store names, at the run and after it."""
import lzma
import random
import re
import shutil
import struct

import pytest

from tests.support import bfm, functions, run
from tests.tracer.symbols.binaries import (
    INLINED,
    PROGRAMS,
    assert_inlined_is_named,
    build,
    largest_frames,
    split,
)

SCATTERED = PROGRAMS / "scattered.cpp"


def names(result):
    return [frame["function"] for frame in largest_frames(result)]


def said(result):
    """What `bfm peak` prints, without its line breaks."""
    return " ".join(bfm("peak", result.directory).stdout.split())


def own_frames(result, binary):
    """Of every chain, by its bytes."""
    return {
        chain["bytes"]: [
            (frame["function"], frame["file"], frame["line"])
            for frame in chain["frames"]
            if frame["module"] == str(binary)
        ]
        for chain in result.ask("peak")["chains"]
        if "main" in functions(chain)
    }


def move_away(directory, pattern):
    away = directory.with_name("away")
    away.mkdir(exist_ok=True)
    moved = [path.rename(away / path.name) for path in directory.glob(pattern)]
    assert moved
    return away


@pytest.mark.parametrize("method", ["zstd", "zlib", "zlib-gnu"])
def test_compressed_sections_give_lines(traced, tmp_path, method):
    app = build(INLINED, tmp_path / "app")
    run("objcopy", f"--compress-debug-sections={method}", app)
    assert_inlined_is_named(traced(app))


def symbols_alone(app):
    """Strips `app`, and gives a file with its symbols and no DWARF."""
    symbols = app.with_name("app.sym")
    split(app, symbols)
    run("strip", "--strip-debug", symbols)
    return symbols


def embed(app, symbols):
    # Padding makes it outgrow the reader's first buffer.
    symbols.write_bytes(lzma.compress(symbols.read_bytes() + bytes(200_000)))
    run("objcopy", "--add-section", f".gnu_debugdata={symbols}", app)
    symbols.unlink()


def link(app, symbols):
    run("objcopy", f"--add-gnu-debuglink={symbols}", app)


@pytest.mark.parametrize("attach", [embed, link])
def test_symbols_without_dwarf_name_a_stripped_program(traced, tmp_path, attach):
    app = build(INLINED, tmp_path / "app")
    symbols, nameless = symbols_alone(app), [traced(app), traced(app)]
    attach(app, symbols)
    assert names(traced(app))[:2] == ["outer", "main"]

    assert names(nameless[0])[:2] == [None, None]
    bfm("symbolize", nameless[0].directory)
    assert names(nameless[0])[:2] == ["outer", "main"]
    app.rename(tmp_path / "moved")
    bfm("symbolize", nameless[1].directory, "--debug-dir", tmp_path)
    assert names(nameless[1])[:2] == ["outer", "main"]


def test_dwarf_is_preferred_to_symbols_that_are_found_first(traced, tmp_path):
    app = build(INLINED, tmp_path / "app")
    split(shutil.copy(app, tmp_path / "whole"), tmp_path / ".debug/app.sym")
    link(app, symbols_alone(app))
    assert_inlined_is_named(traced(app))


def build_scattered(directory, compiler, *flags):
    """Of two units, so that neither's part of a section is all of it."""
    directory.mkdir()
    for part in ("FIRST", "SECOND"):
        build(SCATTERED, directory / f"{part}.o", "-c", f"-D{part}", *flags, compiler=compiler)
    run(compiler, "-Wl,--build-id", "FIRST.o", "SECOND.o", "-o", "app", cwd=directory)
    return directory / "app"


def pack(app):
    run("llvm-dwp", "-o", "app.dwp", *app.parent.glob("*.dwo"), cwd=app.parent)
    for unit in app.parent.glob("*.dwo"):
        unit.unlink()


@pytest.mark.parametrize(
    "compiler, flags",
    [
        ("g++", ["-gdwarf-4"]),
        ("g++", ["-gdwarf-5"]),
        ("clang++", ["-gdwarf-4"]),
        ("clang++", ["-gdwarf-5"]),
        ("clang++", ["-gdwarf-5", "-ffunction-sections", "-fsplit-dwarf-inlining"]),
    ],
    ids=lambda value: "".join(value),
)
def test_split_units_name_all_as_whole_ones_do(traced, tmp_path, compiler, flags):
    whole = build_scattered(tmp_path / "whole", compiler, *flags)
    expected = own_frames(traced(whole), whole)
    assert len(expected) == 4 and all("take" in frames[0][0] for frames in expected.values())

    app = build_scattered(tmp_path / "split", compiler, *flags, "-gsplit-dwarf")
    assert own_frames(traced(app), app) == expected
    if (compiler, *flags) != ("g++", "-gdwarf-5"):  # on which llvm-dwp 14 never ends
        pack(app)
    result = traced(app)
    assert own_frames(result, app) == expected and "missing in" not in said(result)


@pytest.mark.parametrize("pattern", ["*.dwo", "*.dwp"])
def test_missing_split_units_are_named_and_can_be_brought_later(traced, tmp_path, pattern):
    app = build_scattered(tmp_path / "split", "g++", "-gdwarf-4", "-gsplit-dwarf")
    expected = own_frames(traced(app), app)
    if pattern == "*.dwp":
        pack(app)
    away = move_away(app.parent, pattern)
    result = traced(app)
    assert own_frames(result, app) != expected
    assert re.search(r"missing in app: \S+\.dwo and 1 other file .* --debug-dir", said(result))
    assert ".dwo is missing" in bfm("symbolize", result.directory).stderr

    assert "is missing" not in bfm("symbolize", result.directory, "--debug-dir", away).stderr
    assert own_frames(result, app) == expected and "missing in" not in said(result)


def test_a_split_unit_is_found_beside_a_moved_binary_but_not_another_builds(traced, tmp_path):
    build(INLINED, tmp_path / "old/app", "-gsplit-dwarf")
    app = (tmp_path / "old").rename(tmp_path / "new") / "app"
    assert_inlined_is_named(traced(app))
    app.rename(app.with_name("earlier"))
    build(PROGRAMS / "host.c", tmp_path / "new/other", "-gsplit-dwarf")
    (tmp_path / "new/other-host.dwo").replace(tmp_path / "new/app-inlined.dwo")
    result = traced(app.with_name("earlier"))
    assert names(result)[:2] == ["outer", "main"] and "app-inlined.dwo" in said(result)


@pytest.mark.parametrize("flags", [[], ["-5"]], ids=["GNU", "DWARF 5"])
@pytest.mark.parametrize("twin", ["-O2", "-g1"], ids=["entries shared", "only strings shared"])
def test_what_dwz_has_moved_is_found_by_a_relative_link_or_later(traced, tmp_path, flags, twin):
    app = build_scattered(tmp_path / "bin", "g++")
    expected = own_frames(traced(app), app)
    other = build_scattered(tmp_path / "twin", "g++", twin)
    (tmp_path / "debug").mkdir()
    run("dwz", *flags, "-m", tmp_path / "debug/common", "-M", "../debug/common", app, other)
    result = traced(app, cwd="/")
    assert own_frames(result, app) == expected and "missing in" not in said(result)

    away = move_away(tmp_path / "debug", "common")
    result = traced(app)
    assert "missing in app: ../debug/common" in said(result)
    bfm("symbolize", result.directory, "--debug-dir", away)
    assert own_frames(result, app) == expected and "missing in" not in said(result)


def sections(binary):
    """{name: (offset, size)}"""
    found = re.findall(r"\] (\S+) +\S+ +\w+ (\w+) (\w+)", run("readelf", "-SW", binary).stdout)
    return {name: (int(at, 16), int(size, 16)) for name, at, size in found if name[0] == "."}


def test_an_unknown_compression_is_reported(traced, tmp_path):
    app = build(INLINED, tmp_path / "app", "-gz")
    data = bytearray(app.read_bytes())
    struct.pack_into("<I", data, sections(app)[".debug_info"][0], 77)
    app.write_bytes(data)
    result = traced(app)
    assert names(result)[:2] == ["outer", "main"] and f"missing in app: {app}" in said(result)


def test_a_damaged_package_never_costs_the_trace(traced, tmp_path):
    app = build_scattered(tmp_path / "split", "clang++", "-gdwarf-5", "-gsplit-dwarf")
    pack(app)
    package, generator = app.with_suffix(".dwp"), random.Random(1)
    sound, places = package.read_bytes(), sections(package)
    for name in [".debug_cu_index", ".debug_rnglists.dwo", ".debug_info.dwo"] * 8:
        data, (start, size) = bytearray(sound), places[name]
        for _ in range(4):
            data[start + generator.randrange(size)] = generator.choice([0, 1, 0x80, 0xFF])
        package.write_bytes(data)
        assert "heap peak" in traced(app).stderr


def test_a_clones_mark_is_cut_only_from_the_end_of_a_name(traced, tmp_path):
    rust = "_ZN50_$LT$names..part..Mesh$u20$as$u20$names..Build$GT$5build17h0123456789abcdefE"
    for symbol, name in {
        "load.part.0.cold": "load",
        "_Z4loadi.isra.0": "load(int)",
        "main.coldStart": "main.coldStart",
        "store.part.load.2": "store.part.load.2",
        rust: "<names::part::Mesh as names::Build>::build",
        f"{rust}.llvm.1234": "<names::part::Mesh as names::Build>::build",
    }.items():
        app = build(INLINED, tmp_path / "app", "-g0", "-O0")
        run("objcopy", "--redefine-sym", f"outer={symbol}", app)
        assert names(traced(app))[0] == name
