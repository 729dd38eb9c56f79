import os
import pty
import sys

import pytest

from bfm.export import FORMATS
from bfm.progress import Progress
from bfm.terminal import display_width, paint, printable, shorten
from tests.analyze.asking import command
from tests.analyze.tracebuilder import MiB, TraceBuilder
from tests.support import wait_for

HOSTILE = "evil\x1b[2J\x07\r\n\x9b\u202e"


class Terminal:
    def __init__(self):
        self._screen, side = pty.openpty()
        os.set_blocking(self._screen, False)
        self.stream = open(side, "w")
        self._shown = ""

    def shown(self):
        try:
            self._shown += os.read(self._screen, 1 << 16).decode()
        except BlockingIOError:
            pass
        return self._shown

    def close(self):
        self.stream.close()
        os.close(self._screen)


@pytest.fixture
def terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.setattr(Progress, "enabled", True)  # another test may have run `top` or `serve`
    opened = Terminal()
    yield opened
    opened.close()


def test_control_characters_are_spelled_out_and_other_scripts_are_kept():
    assert printable(HOSTILE + "größe") == r"evil\x1b[2J\x07\r\n\x9b\u202egröße"


def test_a_shortened_name_keeps_both_ends_and_fits():
    assert shorten("abcdefghijklmnop", 9) == "abc...nop"
    assert display_width(shorten("表" * 30, 20)) <= 20


@pytest.mark.parametrize(
    "question",
    [
        "summary",
        "peak",
        "leaks",
        "growth",
        "churn",
        "at nowhere",
        "diff 0 end",
        "check --max-peak 1",
    ],
)
def test_no_name_in_a_trace_can_drive_the_terminal(question, tmp_path):
    chain = [
        (HOSTILE, HOSTILE + ".c", 3, "/" + HOSTILE),
        (b"\xff\xfe".decode("latin-1"), "", 0, ""),
    ]
    for pid in (1, 2):
        trace = TraceBuilder("\x1b[1m", pid, command=[HOSTILE], host=HOSTILE, rank=pid)
        trace.follow(chain, lambda x: x * MiB, 0, 1).mark(HOSTILE, 0.5).bad_free(chain, 0.1)
        trace.write(tmp_path, seconds=1)
    verb, *arguments = question.split()
    outcome = command(verb, tmp_path, *arguments)
    assert "evil" in outcome.out + outcome.err
    assert (outcome.out + outcome.err).replace("\n", "").isprintable()


def test_colour_is_for_terminals_and_yields_to_no_color(terminal, monkeypatch):
    assert paint("x", "red") == "x"
    monkeypatch.setattr(sys, "stdout", terminal.stream)
    assert paint("x", "red") == "\x1b[31mx\x1b[0m"
    monkeypatch.setenv("NO_COLOR", "1")
    assert paint("x", "red") == "x"


def test_slow_work_shows_its_progress_and_erases_it(terminal, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal.stream)
    monkeypatch.setattr(Progress, "delay_seconds", 0)
    with Progress("reading", total=4) as progress:
        progress.advance()
        wait_for(lambda: "25%" in terminal.shown(), "the progress line")
    wait_for(lambda: terminal.shown().endswith("\r\x1b[K"), "its erasure")


def test_quick_work_shows_no_progress(terminal, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal.stream)
    monkeypatch.setattr(Progress, "delay_seconds", 600)
    with Progress("reading"):
        pass
    print("done", file=sys.stderr, flush=True)
    assert wait_for(terminal.shown).startswith("done")


def test_a_table_fits_a_narrow_terminal_and_keeps_what_tells_chains_apart(monkeypatch, tmp_path):
    shared = "make_entry entries.c:1 < insert_into_the_index < rebuild_everything"
    trace = (
        TraceBuilder().hold(f"{shared} < on_read", MiB, at=0).hold(f"{shared} < on_write", 1, at=0)
    )
    monkeypatch.setattr("bfm.render.table.screen_width", lambda: 72)
    shown = command("peak", trace.write(tmp_path, seconds=1)).out
    assert max(map(len, shown.splitlines())) <= 72
    assert "on_read" in shown and "on_write" in shown


@pytest.mark.parametrize(
    "question",
    [f"{verb} --json" for verb in ("summary", "peak", "leaks", "growth", "churn", "diff 0 end")]
    + ["check --max-peak 1G --json", "peak", "plot -o {}.html"]
    + [f"export --format {name} -o {{}}" for name in FORMATS if name != "pprof"],
)
def test_a_path_that_is_not_utf_8_is_spelled_out(question, tmp_path):
    directory, output = tmp_path / os.fsdecode(b"caf\xe9"), tmp_path / "out"
    for pid in (1, 2):
        TraceBuilder(pid=pid).hold("load", MiB, at=1).write(directory, seconds=2, ending=None)
    verb, *arguments = question.format(output).split()
    outcome = command(verb, directory, *arguments, "--ignore", os.fsdecode(b"\xff"))
    written = "".join(file.read_text() for file in tmp_path.glob("out*"))
    assert "caf\\\\xe9" in outcome.out or "caf\\xe9" in outcome.err
    assert "udc" not in (outcome.out + outcome.err + written).encode().decode()
