"""`bfm symbolize`."""
import fcntl
import shutil

import pytest

from tests.support import bfm, run
from tests.tracer.symbols.binaries import (
    INLINED,
    assert_inlined_is_named,
    build,
    build_id,
    largest_frames,
    split,
)


@pytest.fixture
def stripped(traced, tmp_path):
    """The trace of a stripped tmp_path/app, whose symbols are in tmp_path/debug/deep/any-name."""
    app = build(INLINED, tmp_path / "app")
    split(app, tmp_path / "debug/deep/any-name")
    return traced(app)


def symbolize(path, tmp_path, **options):
    return bfm("symbolize", path, "--debug-dir", tmp_path / "debug", **options)


def test_it_finds_a_debug_file_under_any_name_after_the_binary_is_gone(stripped, tmp_path):
    assert largest_frames(stripped)[0]["function"] is None
    before = stripped.ask("summary")
    shutil.move(tmp_path / "app", tmp_path / "debug/the-stripped-binary")
    symbolize(stripped.directory, tmp_path)
    assert_inlined_is_named(stripped)
    after = stripped.ask("summary")
    assert (after["complete"], after["peak_bytes"]) == (True, before["peak_bytes"])
    assert [path.stat().st_mode & 0o777 for path in stripped.directory.iterdir()] == [0o600]


@pytest.mark.skipif(not shutil.which("dwz"), reason="dwz is not installed")
def test_an_unpacked_debug_package_brings_its_shared_dwarf(traced, tmp_path):
    app, twin = build(INLINED, tmp_path / "app"), build(INLINED, tmp_path / "twin", "-O1")
    (tmp_path / "debug").mkdir()
    run("dwz", "-m", tmp_path / "debug/shared", "-M", "/not/installed.debug", app, twin)
    split(app, tmp_path / "debug/app.debug")
    result = traced(app)
    symbolize(result.directory, tmp_path)
    assert_inlined_is_named(result)


def test_a_second_run_changes_nothing(stripped, tmp_path):
    (trace,) = stripped.traces
    symbolize(trace, tmp_path)
    once = trace.read_bytes()
    assert " 0 of " in symbolize(trace, tmp_path).stderr
    assert trace.read_bytes() == once


def test_another_build_is_never_used_and_the_missing_build_id_is_named(stripped, tmp_path):
    wanted = build_id(tmp_path / "app")
    shutil.rmtree(tmp_path / "debug")
    build(INLINED, tmp_path / "app", "-O1")
    build(INLINED, tmp_path / "debug/.build-id" / wanted[:2] / f"{wanted[2:]}.debug", "-O1")
    assert wanted in symbolize(stripped.directory, tmp_path).stderr
    assert largest_frames(stripped)[0]["function"] is None


def test_a_cut_trace_is_named_as_far_as_it_is_whole(stripped, tmp_path):
    (trace,) = stripped.traces
    trace.write_bytes(trace.read_bytes() + b"\1\2\3")
    assert "is cut" in symbolize(trace, tmp_path).stderr
    assert_inlined_is_named(stripped)


@pytest.mark.parametrize(
    "spoil, cause",
    [
        (lambda data: b"", "is empty"),
        (lambda data: b"#!/bin/sh\n" * 10, "not a BFM trace"),
        (lambda data: data[:8] + b"\2" + data[9:], "newer"),
        (lambda data: data[:40] + bytes([data[40] ^ 1]) + data[41:], "chunk 1 is damaged"),
    ],
    ids=["empty", "foreign", "newer", "damaged"],
)
def test_a_bad_file_gets_one_line_and_is_left_alone(stripped, tmp_path, spoil, cause):
    (trace,) = stripped.traces
    spoiled = spoil(trace.read_bytes())
    trace.write_bytes(spoiled)
    result = symbolize(trace, tmp_path, check=False)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert cause in result.stderr
    assert [path.read_bytes() for path in stripped.directory.iterdir()] == [spoiled]


def test_a_trace_that_is_being_written_or_a_link_is_refused(stripped, tmp_path):
    (trace,) = stripped.traces
    (tmp_path / "link.bfm").symlink_to(trace)
    assert "symbolic link" in symbolize(tmp_path / "link.bfm", tmp_path, check=False).stderr
    with trace.open("r+b") as file:
        fcntl.lockf(file, fcntl.LOCK_EX)
        assert "still being written" in symbolize(trace, tmp_path, check=False).stderr
    assert largest_frames(stripped)[0]["function"] is None


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ([], "name a trace"),
        (["absent"], "No such file"),
        (["."], "holds no trace"),
        ([".", "--debug-dir"], "needs a directory"),
        ([".", "--debug-dir", "absent"], "No such file"),
        ([".", "--debuginfod"], "DEBUGINFOD_URLS"),
        ([".", "--fast"], "unknown option --fast"),
    ],
)
def test_bad_usage_gets_one_line(tmp_path, arguments, cause):
    env = {"DEBUGINFOD_URLS": None}
    result = bfm("symbolize", *arguments, cwd=tmp_path, env=env, check=False)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert cause in result.stderr
