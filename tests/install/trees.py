"""What the tests of every way of installing share."""
import json
import os
import shutil

from tests.support import BUILD, ROOT, bytes_in, run

# The make that runs the tests must not pass its job server on.
MAKE_ENVIRONMENT = {"MAKEFLAGS": None, "MFLAGS": None, "MAKELEVEL": None}
SYSTEM_PATH = "/usr/bin:/bin"


def make(*words, directory=ROOT, **options):
    build = [f"BUILD={os.path.relpath(BUILD, ROOT)}"] if directory == ROOT else []
    env = {**MAKE_ENVIRONMENT, **options.pop("env", {})}
    return run("make", "-s", "-C", directory, *build, *words, env=env, timeout=600, **options)


def copy_checkout(destination):
    unwanted = shutil.ignore_patterns(".git", "build", "dist", "__pycache__", "node_modules")
    return shutil.copytree(ROOT, destination, ignore=unwanted)


def files_below(root):
    return {str(path.relative_to(root)) for path in root.rglob("*") if not path.is_dir()}


def user_shell(prefix, directory):
    """Runs commands as a user would who has only this installation on the PATH."""
    env = {"PATH": f"{prefix}/bin:{SYSTEM_PATH}", "PYTHONPATH": None}
    return lambda *command, **options: run(*command, env=env, cwd=directory, **options)


def assert_traces_and_plots(prefix, directory):
    shell = user_shell(prefix, directory)
    shutil.copy(BUILD / "samples/netbuild", directory)
    shell("bfm", "run", "--", "./netbuild", "--rectangles", 50_000)
    peak = json.loads(shell("bfm", "peak", "bfm-traces", "--json").stdout)
    assert bytes_in(peak, "form_nets") > peak["total_bytes"] / 2
    for picture in ("plot.svg", "report.html"):
        shell("bfm-plot", "bfm-traces", "-o", picture)
        assert (directory / picture).stat().st_size > 10_000
    assert "start_net" in (directory / "plot.svg").read_text()
