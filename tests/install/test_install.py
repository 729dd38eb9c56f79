import re
import shlex

import pytest

import bfm
from tests.install.trees import assert_traces_and_plots, files_below, make, user_shell
from tests.support import LIBBFM, ROOT, run

LIBRARIES = ["libbfm.so", "libbfm-trace.so"]


def exported(library):
    lines = run("nm", "-D", "--defined-only", library).stdout.splitlines()
    return {line.split()[-1].split("@")[0] for line in lines if line.split()[-2] != "A"}


def test_a_moved_tree_traces_and_plots(prefix, tmp_path):
    assert_traces_and_plots(prefix, tmp_path)


def test_a_prefix_with_a_space_works(tmp_path):
    make("install", f"PREFIX={tmp_path}/my tools")
    shell = user_shell(tmp_path / "my tools", tmp_path)
    shell("bfm", "run", "--", "ls")
    assert "ls" in shell("bfm", "summary", "bfm-traces").stdout


def test_the_commands_work_through_symbolic_links(prefix, tmp_path):
    (tmp_path / "bin").mkdir()
    for command in ("bfm", "bfm-plot"):
        (tmp_path / "bin" / command).symlink_to(prefix / "bin" / command)
    assert_traces_and_plots(tmp_path, tmp_path)


def test_destdir_takes_everything_and_uninstall_removes_only_ours(tmp_path):
    foreign = tmp_path / "opt/tools/share/man/man1/bfm-foreign.1"
    foreign.parent.mkdir(parents=True)
    foreign.touch()
    where = f"DESTDIR={tmp_path}", "PREFIX=/opt/tools"
    make("install", *where, umask=0o077)
    ours = [tmp_path / name for name in files_below(tmp_path)]
    assert all(path.is_relative_to(tmp_path / "opt/tools") for path in ours)
    assert all(path.stat().st_mode & 0o004 for path in ours if path != foreign)
    run(tmp_path / "opt/tools/bin/bfm", "summary", "--help")

    make("uninstall", *where)
    assert files_below(tmp_path) == {str(foreign.relative_to(tmp_path))}


def test_an_upgrade_removes_what_the_new_version_lacks(tmp_path):
    make("install", f"DESTDIR={tmp_path}", "PREFIX=/")
    fresh = files_below(tmp_path)
    (tmp_path / "lib/libbfm.so.0.0.1").touch()
    with open(tmp_path / "lib/bfm/installed-files", "a") as manifest:
        manifest.write("lib/libbfm.so.0.0.1\n")
    make("install", f"DESTDIR={tmp_path}", "PREFIX=/")
    assert files_below(tmp_path) == fresh


@pytest.mark.parametrize("command", ["bfm", "bfm-plot"])
def test_every_part_has_the_same_version(prefix, command):
    assert run(prefix / "bin" / command, "--version").stdout == f"bfm {bfm.__version__}\n"


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_library_has_a_versioned_soname_and_no_search_path(prefix, library):
    dynamic = run("readelf", "-d", prefix / "lib" / library).stdout
    (soname,) = re.findall(r"soname: \[(.*)\]", dynamic)
    assert soname == f"{library}.0"
    assert (prefix / "lib" / soname).samefile(prefix / "lib" / library)
    assert str(ROOT) not in dynamic


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_library_exports_only_its_headers_names_and_those_that_it_replaces(prefix, library):
    declared = set(re.findall(r"\w+", "".join(h.read_text() for h in prefix.glob("include/*.h"))))
    replaced = {"free_sized", "free_aligned_sized", "__gmon_start__"}
    for system in ("libc.so.6", "libstdc++.so.6"):
        replaced |= exported(run("c++", f"-print-file-name={system}").stdout.strip())
    assert exported(prefix / "lib" / library) - declared - replaced == set()


def test_the_heap_needs_only_libc():
    needed = re.findall(r"NEEDED.*\[(.*)\]", run("readelf", "-d", LIBBFM).stdout)
    assert [name for name in needed if not name.startswith("ld-")] == ["libc.so.6"]


@pytest.mark.parametrize("compiler, language", [("cc", "c"), ("c++", "c++")])
@pytest.mark.parametrize("package, traces", [("bfm", 0), ("bfm-trace", 1)])
def test_pkg_config_builds_a_program(prefix, tmp_path, compiler, language, package, traces):
    search = {"PKG_CONFIG_PATH": prefix / "lib/pkgconfig"}
    flags = shlex.split(run("pkg-config", "--cflags", "--libs", package, env=search).stdout)
    source, program = ROOT / "tests/install/programs/client.c", tmp_path / "client"
    run(compiler, "-Wall", "-Werror", "-x", language, source, "-o", program, *flags)
    result = run(program, env={"LD_LIBRARY_PATH": prefix / "lib"}, cwd=tmp_path)
    assert f"{prefix}/lib/lib{package}.so.0" in result.stdout
    assert (tmp_path / "bfm-traces").exists() == bool(traces)
