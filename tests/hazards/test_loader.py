"""Libraries that come and go, and binaries that are stripped or replaced."""
import os
import select
import shutil
import socket

import pytest

from tests.hazards.harness import Job, assert_large_held, assert_small_held, held
from tests.support import bfm, bytes_in, functions, run


@pytest.fixture
def plugins(program):
    return [
        program("plugin.c", "-shared", "-fPIC", f"-DNAME=in_{name}", f"-DFRAME={frame}")
        for name, frame in (("first", 1000), ("other", 2000))
    ]


@pytest.mark.parametrize(
    "scenario",
    [
        "load_from_many_threads",
        "allocate_while_iterating",
        "allocate_and_fork_while_the_loader_is_locked",
        "keep_a_pending_dlerror",
    ],
)
def test_a_program_is_unharmed_and_fully_traced_if_it_does(
    scenario, program, plugins, unharmed, mode
):
    assert_small_held(held(unharmed(program("loader.c"), scenario, *plugins).directory), mode)


def test_chains_stay_right_when_a_library_takes_anothers_addresses(program, plugins, traced, mode):
    result = traced(program("loader.c"), "reuse_addresses", *plugins, mode=mode)
    assert result.stdout == "reused\n"
    answer = held(result.directory)
    for name in ("in_first", "in_other"):
        assert_large_held(answer, mode, name)
        (chain,) = [functions(c) for c in answer["chains"] if name in functions(c)]
        assert chain[:5] == [name, "plugin_allocate", "allocate_in", "reuse_addresses", "main"]


@pytest.mark.parametrize(
    "scenario",
    ["pass_pointers_to_a_deep_bound_library", "load_by_runpath", "load_relatively_and_move_on"],
)
def test_a_library_is_traced_and_named_however_it_is_loaded(
    scenario, program, plugins, unharmed, mode
):
    loader = program("loader.c", f"-Wl,--enable-new-dtags,-rpath,{plugins[0].parent}")
    answer = held(unharmed(loader, scenario, plugins[0]).directory)
    assert any(
        functions(chain)[0] == "in_first" and chain["bytes"] >= 3 << 20
        for chain in answer["chains"]
    )


def test_a_namespaces_blocks_are_said_to_be_missing(program, plugins, unharmed, mode):
    loader = program("loader.c", f"-Wl,--enable-new-dtags,-rpath,{plugins[0].parent}")
    result = unharmed(loader, "load_into_a_namespace_by_runpath", plugins[0])
    assert_small_held(held(result.directory), mode)
    check = bfm("check", result.directory, "--max-peak", "1G", check=False)
    assert check.returncode == 2
    assert f"{plugins[0].name} are not recorded, as dlmopen" in check.stdout + check.stderr


def test_the_tracer_takes_no_namespace(program, plugins, unharmed):
    assert int(unharmed(program("loader.c"), "count_namespaces", plugins[0]).stdout) > 1


def test_the_tracer_leaves_static_tls_to_later_libraries(program, unharmed):
    libraries = [
        program("static_tls.c", "-shared", "-fPIC", f"-DBYTES={size}")
        for size in (1 << 16, 1024, 512, 256, 128, 64)
    ]
    result = unharmed(program("loader.c"), "load_while_static_tls_lasts", *libraries)
    assert result.stdout.split()[:2] == ["refused", "loaded"]


def test_a_library_replaced_on_disk_never_lends_its_names(program, plugins, tmp_path, mode):
    library = shutil.copy(plugins[0], tmp_path / "plugin.so")
    command = (program("loader.c"), "allocate_after_replacement", library)
    with Job.traced(tmp_path / "traces", *command, mode=mode) as job:
        job.meet()
        os.replace(shutil.copy(plugins[1], tmp_path / "new.so"), library)
        job.proceed()
        job.meet()
        assert job.finish().returncode == 0
    answer = held(tmp_path / "traces")
    assert bytes_in(answer, "in_other") == 0
    assert answer["chains"][0]["frames"][0]["module"] == str(library)
    assert functions(answer["chains"][0])[0] in ("in_first", None)


@pytest.fixture
def stripped(program, tmp_path):
    """A stripped program, and the directory of its debug file."""
    binary, debug_directory = tmp_path / "stripped", tmp_path / "debug"
    debug_directory.mkdir()
    run("objcopy", "--only-keep-debug", program("endings.c"), debug_directory / "any-name.debug")
    run("strip", "-o", binary, program("endings.c"))
    return binary, debug_directory


def test_a_stripped_binary_gives_offsets_that_symbolize_names_later(stripped, traced, mode):
    binary, debug_directory = stripped
    result = traced(binary, "by_return", mode=mode)
    frame = held(result.directory)["chains"][0]["frames"][0]
    assert (frame["function"], frame["module"]) == (None, str(binary))
    assert "stripped+0x" in bfm("peak", result.directory).stdout

    binary.unlink()
    bfm("symbolize", result.directory, "--debug-dir", debug_directory)
    answer = held(result.directory)
    assert_small_held(answer, mode)
    assert answer["chains"][0]["frames"][0]["file"].endswith("scenario.h")


def test_no_debuginfod_server_is_asked_unless_the_user_wants_it(stripped, traced, tmp_path, mode):
    with socket.create_server(("127.0.0.1", 0)) as server:
        settings = {
            "DEBUGINFOD_URLS": f"http://127.0.0.1:{server.getsockname()[1]}",
            "DEBUGINFOD_CACHE_PATH": tmp_path / "cache",
            "DEBUGINFOD_TIMEOUT": 1,
        }
        assert traced(stripped[0], "by_return", mode=mode, env=settings).traces
        assert select.select([server], [], [], 0)[0] == []
