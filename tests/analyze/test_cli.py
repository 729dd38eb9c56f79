import os
import shutil
import struct
import subprocess
import sys

import pytest

from bfm import __version__
from bfm.commands import COMMANDS
from tests.analyze.asking import refusal
from tests.analyze.tracebuilder import FILE_HEADER, MiB, TraceBuilder
from tests.support import BFM, BUILD, bfm, run

QUESTIONS = ["summary", "peak", "at", "leaks", "growth", "churn", "diff", "check"]
ARGUMENTS = {"at": ["end"], "diff": ["0", "end"], "check": ["--max-peak", "1G"]}
LAUNCHER = BUILD / "lib/bfm/bfm-analyze"


@pytest.fixture
def trace(tmp_path):
    return TraceBuilder().hold("load db.c:1 < main", MiB, at=0.5).write(tmp_path, seconds=1)


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize(
    "content, cause",
    [
        (None, "No such file"),
        (b"", "is empty"),
        (b"\x7fELF and so on, and so on", "is not a BFM trace"),
        (FILE_HEADER[:8] + struct.pack("<I", 2), "version 2, newer"),
        (FILE_HEADER, "holds no chunk"),
    ],
    ids=["missing", "empty", "foreign", "newer", "header"],
)
def test_a_file_that_is_no_trace_gets_one_line(question, content, cause, tmp_path):
    path = tmp_path / "app.1.bfm"
    if content is not None:
        path.write_bytes(content)
    message = refusal(question, path, *ARGUMENTS.get(question, []))
    assert cause in message and str(path) in message


def test_an_empty_directory_says_how_to_fill_it(tmp_path):
    assert "bfm run" in refusal("peak", tmp_path)


def test_a_fifo_is_refused_without_waiting_for_a_writer(tmp_path):
    os.mkfifo(tmp_path / "a.bfm")
    assert "not a regular file" in refusal("peak", tmp_path)


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ("peak --top -1", "--top"),
        ("peak --group-by file", "--group-by"),
        ("peak --frobnicate", "--frobnicate"),
        ("peak --pid 7", "it has 41"),
        ("peak --from 0.9 --to 0.1", "comes after"),
        ("at", "WHEN"),
        ("at 5m", "after the end"),
        ("at noon", "'noon' is not an instant"),
        ("growth --limit lots", "not a size"),
        ("check", "nothing to check"),
        ("diff", "two runs"),
        ("leaks --suppressions /nowhere", "/nowhere"),
    ],
)
def test_bad_usage_gets_one_line_with_its_cause(arguments, cause, trace):
    verb, *rest = arguments.split()
    assert cause in refusal(verb, trace, *rest)


@pytest.mark.parametrize("verb", QUESTIONS)
def test_help_has_examples_of_its_own_command(verb):
    usage, _, examples = bfm(verb, "--help").stdout.partition("examples:")
    assert usage.startswith(f"usage: bfm {verb}") and f"bfm {verb} " in examples


def test_the_command_and_the_analyser_agree_on_verbs_and_version():
    listed = bfm("--help").stdout
    assert all(verb in listed for verb in COMMANDS)
    assert __version__ in bfm("--version").stdout


def test_a_reader_that_has_gone_causes_no_traceback(trace):
    reading, writing = os.pipe()
    os.close(reading)
    result = run(BFM, "peak", trace, stdout=writing, check=False)
    os.close(writing)
    assert (result.returncode, result.stderr) == (141, "")


def test_a_full_disk_gets_one_line(trace):
    with open("/dev/full", "w") as full:
        result = run(BFM, "peak", trace, stdout=full, check=False)
    assert result.returncode == 2 and result.stderr.count("\n") == 1


def test_output_survives_a_terminal_that_has_only_ascii(tmp_path):
    path = TraceBuilder(mode="page").hold("größe", MiB, at=0.5).write(tmp_path, seconds=1)
    assert "gr\\xf6" in bfm("peak", path, env={"PYTHONIOENCODING": "ascii"}).stdout


def test_a_moved_tree_works_through_a_link_and_ignores_the_working_directory(trace, tmp_path):
    moved = shutil.copytree(LAUNCHER.parent, tmp_path / "a tree", symlinks=True)
    (tmp_path / "link").symlink_to(moved / LAUNCHER.name)
    (tmp_path / "numpy.py").write_text("raise SystemExit('the wrong numpy')")
    assert "load" in run(tmp_path / "link", "peak", trace, cwd=tmp_path).stdout


def test_a_python_without_the_packages_hands_over_to_one_that_has_them(trace, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "bare"], check=True)
    settings = {
        "BFM_PYTHON": tmp_path / "bare/bin/python3",
        "PATH": f"{tmp_path}/bare/bin:{os.path.dirname(sys.executable)}:/usr/bin",
    }
    assert "load" in run(LAUNCHER, "peak", trace, env=settings).stdout
