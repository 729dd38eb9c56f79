import importlib.metadata
import runpy
import shutil
import sys

import pytest

import bfm
from tests.install.trees import (
    MAKE_ENVIRONMENT,
    assert_traces_and_plots,
    copy_checkout,
    files_below,
    make,
)
from tests.support import ROOT, run


@pytest.fixture
def venv(tmp_path):
    """An environment in which the system's packages stand in for pip and the dependencies."""
    run(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", tmp_path / "venv")
    return tmp_path / "venv"


def pip(venv, *words):
    # Without debug information the build takes a third less time.
    env = {**MAKE_ENVIRONMENT, "CFLAGS": "-O1"}
    run(venv / "bin/python", "-m", "pip", "--isolated", *words, env=env, cwd=venv, timeout=600)


def install(venv, *sources):
    """Debian meets some of its Python packages' requirements in ways that pip cannot see."""
    pip(venv, "install", "--no-index", "--no-deps", *sources)


def declared():
    return pytest.importorskip("tomllib").loads((ROOT / "pyproject.toml").read_text())["project"]


def assert_has_the_declared_metadata(directory):
    project, installed = declared(), importlib.metadata.Distribution.at(directory)
    assert (installed.name, installed.version) == (project["name"], bfm.__version__)
    assert installed.requires == project["dependencies"]
    assert installed.metadata["Requires-Python"] == project["requires-python"]
    assert {entry.name: entry.value for entry in installed.entry_points} == project["scripts"]


def test_a_python_without_a_toml_parser_reads_the_same_metadata():
    parse = runpy.run_path(ROOT / "packaging/wheel/project.py")["parse_as_json"]
    assert parse((ROOT / "pyproject.toml").read_text()) == declared()


def test_the_wheel_installs_working_commands_and_uninstalls_cleanly(venv, tmp_path):
    before = files_below(venv)
    make("wheel", f"DIST={tmp_path}")
    install(venv, *tmp_path.glob("*.whl"))
    assert_traces_and_plots(venv, tmp_path)
    assert_has_the_declared_metadata(*venv.glob("lib/*/site-packages/*.dist-info"))
    pip(venv, "uninstall", "--yes", "bfm-profiler")
    assert files_below(venv) - {"lib64"} == before  # a link, which now leads nowhere


def test_a_git_url_installs_commands_that_outlive_the_checkout(venv, tmp_path):
    checkout = copy_checkout(tmp_path / "checkout")
    git = ["git", "-C", checkout, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Everything"]):
        run(*git, *words)
    install(venv, f"git+file://{checkout}")
    shutil.rmtree(checkout)
    assert (venv / "share/man/man1/bfm-peak.1").exists()
    assert_traces_and_plots(venv, tmp_path)
