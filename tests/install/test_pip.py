import shutil
import sys

import pytest

from tests.install.trees import (
    MAKE_ENVIRONMENT,
    assert_traces_and_plots,
    copy_checkout,
    files_below,
    make,
)
from tests.support import run


@pytest.fixture
def venv(tmp_path):
    """An environment in which the system's packages stand in for pip and the dependencies."""
    run(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", tmp_path / "venv")
    return tmp_path / "venv"


def pip(venv, *words):
    # Without debug information the build takes a third less time.
    env = {**MAKE_ENVIRONMENT, "CFLAGS": "-O1"}
    run(venv / "bin/python", "-m", "pip", "--isolated", *words, env=env, cwd=venv, timeout=600)


def test_the_wheel_installs_working_commands_and_uninstalls_cleanly(venv, tmp_path):
    before = files_below(venv)
    make("wheel", f"DIST={tmp_path}")
    pip(venv, "install", "--no-index", *tmp_path.glob("*.whl"))
    assert_traces_and_plots(venv, tmp_path)
    pip(venv, "uninstall", "--yes", "bfm-profiler")
    assert files_below(venv) - {"lib64"} == before  # a link, which now leads nowhere


def test_a_git_url_installs_commands_that_outlive_the_checkout(venv, tmp_path):
    checkout = copy_checkout(tmp_path / "checkout")
    git = ["git", "-C", checkout, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Everything"]):
        run(*git, *words)
    pip(venv, "install", "--no-index", f"git+file://{checkout}")
    shutil.rmtree(checkout)
    assert (venv / "share/man/man1/bfm-peak.1").exists()
    assert_traces_and_plots(venv, tmp_path)
