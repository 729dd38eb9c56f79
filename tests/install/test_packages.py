"""Missing packages, on a pretended machine whose package tools only take notes."""
import shutil

import pytest

from tests.install.trees import make
from tests.support import ROOT

TOOLS = "make sh env grep sed sort tr xargs echo dirname find nproc cc as ld".split()


@pytest.fixture
def machine(tmp_path):
    """machine(GOAL, lacking, user, sudo) runs make, and gives its result and the tools' notes."""
    tools, notes = tmp_path / "bin", tmp_path / "notes"
    tools.mkdir()
    notes.touch()
    for tool in TOOLS:
        (tools / tool).symlink_to(shutil.which(tool))

    def pretend(name, script):
        (tools / name).write_text(f"#!/bin/sh\n{script}\n")
        (tools / name).chmod(0o755)

    def run_make(*goal, lacking, user=0, sudo=False):
        lists = "".join(path.read_text() for path in ROOT.glob("packaging/packages/*.txt"))
        present = {line.split()[0] for line in lists.splitlines() if line[0] != "#"} - {lacking}
        pretend("dpkg-query", f"printf 'installed %s\\n' {' '.join(present)}")
        pretend("id", f"echo {user}")
        pretend("apt-get", f'echo apt-get "$@" >>{notes}')
        if sudo:
            pretend("sudo", f'echo sudo >>{notes}; "$@"')
        result = make(*goal, env={"PATH": tools}, check=False)
        return result, notes.read_text().splitlines()

    return run_make


INSTALL = ["apt-get update", "apt-get install -y --no-install-recommends python3-numpy"]


def test_make_names_a_missing_package_and_installs_nothing(machine):
    result, notes = machine(lacking="node-d3")
    assert result.returncode != 0 and notes == []
    assert "apt-get install --no-install-recommends node-d3" in result.stderr


def test_a_library_that_dpkg_does_not_know_is_found_by_its_header(machine):
    result, notes = machine("install-run-packages", lacking="libzstd-dev")
    assert (result.returncode, notes) == (0, [])


def test_root_installs_only_what_is_missing(machine):
    result, notes = machine("install-run-packages", lacking="python3-numpy")
    assert (result.returncode, notes) == (0, INSTALL)


def test_another_user_goes_through_sudo(machine):
    result, notes = machine("install-run-packages", lacking="python3-numpy", user=1000, sudo=True)
    assert (result.returncode, notes) == (0, ["sudo", *INSTALL])


@pytest.mark.parametrize("goal", ["demo", "test"])
def test_without_sudo_the_exact_command_is_printed(machine, goal):
    result, notes = machine(goal, lacking="python3-numpy", user=1000)
    assert result.returncode != 0 and notes == []
    assert " && ".join(INSTALL) in result.stderr
