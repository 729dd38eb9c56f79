"""`bfm run` says so when a program ignores the preload, and runs it all the same."""
import os
import shutil

import pytest


def assert_said_once(result, words):
    assert result.stderr.count(words) == 1, result.stderr


@pytest.mark.parametrize("flag", ["-static", "-static-pie"])
def test_a_static_program(flag, program, traced, mode):
    result = traced(program("endings.c", flag), "by_exit", mode=mode, check=False)
    assert (result.returncode, result.traces) == (3, [])
    assert_said_once(result, "statically linked")
    assert len(result.stderr.splitlines()) == 1


def test_a_script_whose_interpreter_is_static(program, traced, tmp_path):
    script = tmp_path / "script"
    script.write_text(f"#!{program('endings.c', '-static')} by_return\n")
    script.chmod(0o755)
    assert_said_once(traced(script), "statically linked")


def test_a_static_program_behind_a_wrapper(program, traced, mode):
    result = traced("env", program("endings.c", "-static"), "by_return", mode=mode)
    assert_said_once(result, "ignores the preload")


@pytest.mark.skipif(os.geteuid() != 0, reason="needs a second user")
def test_a_setuid_program(program, traced, tmp_path, mode):
    if os.statvfs(tmp_path).f_flag & os.ST_NOSUID:
        pytest.skip("the file system ignores setuid")
    binary = shutil.copy(program("endings.c"), tmp_path / "setuid")
    os.chown(binary, 65534, -1)
    os.chmod(binary, 0o4755)
    result = traced(binary, "by_return", mode=mode)
    assert result.traces == []
    assert_said_once(result, "is setuid")


@pytest.mark.parametrize("wrapper", [[], ["env"], ["sh", "-c", "$0; true"]])
def test_a_program_with_its_own_allocator(wrapper, program, traced, mode):
    result = traced(*wrapper, program("own_allocator.c"), mode=mode)
    assert result.stdout == "done\n"
    assert_said_once(result, "its own allocator")


def test_an_ordinary_program_raises_no_alarm(program, traced, mode):
    result = traced("env", program("endings.c"), "by_return", mode=mode)
    assert "preload" not in result.stderr and "allocator" not in result.stderr
