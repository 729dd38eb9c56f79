"""The names that a trace gets while it is recorded."""
import os
import shutil
import subprocess

import pytest

from tests.support import BFM, ask, bfm, bytes_in, run, wait_for
from tests.support.commands import environment
from tests.tracer.symbols.binaries import (
    INLINED,
    PROGRAMS,
    assert_inlined_is_named,
    build,
    build_id,
    largest_frames,
    split,
)


@pytest.mark.parametrize(
    "compiler, flags",
    [
        ("gcc", []),
        ("gcc", ["-gdwarf-4", "-no-pie"]),
        ("gcc", ["-gz", "-flto"]),
        ("gcc", ["-gsplit-dwarf"]),
        ("gcc", ["-Wl,--build-id=none"]),
        ("clang", []),
    ],
    ids=lambda value: "".join(value),
)
def test_inlined_frames_have_function_file_and_line(traced, tmp_path, compiler, flags):
    if not shutil.which(compiler):
        pytest.skip(f"{compiler} is not installed")
    assert_inlined_is_named(traced(build(INLINED, tmp_path / "app", *flags, compiler=compiler)))


@pytest.mark.parametrize("flags", [[], ["-g0"]], ids=["dwarf", "symbols only"])
def test_cpp_names_are_demangled_and_qualified(traced, tmp_path, flags):
    flags = [*flags, "-fno-optimize-sibling-calls"]
    app = build(PROGRAMS / "names.cpp", tmp_path / "app", *flags, compiler="g++")
    names = [frame["function"] for frame in largest_frames(traced(app))]
    assert "shop::Shelf<long>::stock(int)" in names
    assert "(anonymous namespace)::open_shop(int)" in names
    assert "-g0" in flags or any("open_shop" in name and "operator()" in name for name in names)
    assert not any(name.startswith("_Z") for name in names if name)


def test_a_debug_link_is_followed(traced, tmp_path):
    app = build(INLINED, tmp_path / "app")
    split(app, tmp_path / ".debug/app.debug")
    run("objcopy", f"--add-gnu-debuglink={tmp_path / '.debug/app.debug'}", app)
    assert_inlined_is_named(traced(app))


def test_a_debug_link_to_another_build_is_not_followed(traced, tmp_path):
    app = build(INLINED, tmp_path / "app", "-s")
    split(build(INLINED, tmp_path / "other", "-O1"), tmp_path / "app.debug")
    run("objcopy", f"--add-gnu-debuglink={tmp_path / 'app.debug'}", app)
    frame = largest_frames(traced(app))[0]
    assert (frame["function"], frame["module"]) == (None, str(app))


def test_no_debuginfod_server_is_asked_unless_the_user_says_so(traced, tmp_path):
    app = build(INLINED, tmp_path / "app")
    split(app, tmp_path / "server/buildid" / build_id(app) / "debuginfo")
    env = {
        "DEBUGINFOD_URLS": (tmp_path / "server").as_uri(),
        "DEBUGINFOD_CACHE_PATH": tmp_path / "cache",
    }
    result = traced(app, env=env)
    bfm("symbolize", result.directory, env=env)
    assert largest_frames(result)[0]["function"] is None
    assert not (tmp_path / "cache").exists()

    asked = bfm("symbolize", result.directory, "--debuginfod", env=env, check=False)
    if "install libdebuginfod1" in asked.stderr:
        pytest.skip("libdebuginfod is not installed")
    assert_inlined_is_named(result)


def overwrite(source, target):
    target.write_bytes(source.read_bytes())


@pytest.mark.parametrize("padding", [[], ["-DPADDING=1000000"]], ids=["small", "large"])
@pytest.mark.parametrize("replace", [shutil.move, overwrite], ids=["renamed", "overwritten"])
def test_a_plugin_rebuilt_during_the_run_keeps_each_builds_names(tmp_path, replace, padding):
    host = build(PROGRAMS / "host.c", tmp_path / "host")
    plugin, rebuilt = (
        build(
            PROGRAMS / "plugin.c", tmp_path / name, "-shared", "-fPIC", f"-DNAME={name}", *padding
        )
        for name in ("before", "after")
    )
    traces = tmp_path / "traces"
    command = [BFM, "run", "--mode", "exact", "-o", traces, "--", host]
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "env": environment()}
    with subprocess.Popen(command, text=True, **options) as job:
        print(1000000, plugin, file=job.stdin, flush=True)
        assert job.stdout.readline() == "done\n"
        wait_for(lambda: "before" in bfm("peak", traces, check=False).stdout)
        replace(rebuilt, plugin)
        job.communicate(f"2000000 {plugin}\n", timeout=60)
    answer = ask("peak", traces)
    assert (bytes_in(answer, "before"), bytes_in(answer, "after")) == (1000000, 2000000)


@pytest.mark.parametrize(
    "how", ["library deleted", "memfd kept", "memfd closed", "executable deleted"]
)
def test_code_without_a_file_is_named_without_privilege(tmp_path, how):
    app = build(PROGRAMS / "unpacker.c", tmp_path / "app")
    plugin = build(PROGRAMS / "plugin.c", tmp_path / "plugin", "-shared", "-fPIC", "-DNAME=decode")
    unprivileged = ["setpriv", "--bounding-set=-sys_admin,-checkpoint_restore"]
    traces = tmp_path / "traces"
    command = [*(unprivileged if os.geteuid() == 0 else []), BFM, "run", "-o", traces, "--"]
    options = {"stdin": subprocess.PIPE, "cwd": tmp_path, "env": environment()}
    with subprocess.Popen([*command, app, how, plugin], **options) as job:
        wait_for(lambda: "1.00 MiB" in bfm("peak", traces, check=False).stdout)
    assert job.returncode == 0
    frames = ask("peak", traces)["chains"][0]["frames"][:3]
    assert [frame["function"] for frame in frames] == ["decode", "work", "main"]
    assert all(frame["line"] for frame in frames)
