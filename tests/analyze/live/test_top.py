import re
import shlex

import pytest

from bfm.model.trace import Trace
from bfm.questions.scope import Scope
from bfm.timelines.trends import trends
from tests.analyze.asking import refusal
from tests.analyze.timelines import traces
from tests.analyze.tracebuilder import MiB, TraceBuilder
from tests.support import BFM, bfm, run, wait_for


class Terminal:
    """A tmux server of the test's own."""

    def __init__(self, socket):
        self._socket = socket

    def tmux(self, *arguments, check=True):
        command = ["tmux", "-u", "-f", "/dev/null", "-S", self._socket, *arguments]
        env = {"TMUX": None, "COLUMNS": None, "LINES": None, "LC_ALL": "C.UTF-8"}
        return run(*command, check=check, env=env).stdout

    def start(self, *arguments):
        line = f"{shlex.join(map(str, [BFM, *arguments]))}; echo status $?; stty -a; exec cat"
        self.tmux("new-session", "-d", "-x", "100", "-y", "40", "sh", "-c", line)

    def shows(self, pattern):
        def screen():
            shown = self.tmux("capture-pane", "-p")
            return shown if re.search(pattern, shown, re.DOTALL) else None

        try:
            return wait_for(screen, pattern)
        finally:
            print(self.tmux("capture-pane", "-p"))  # for the report of a failure


@pytest.fixture
def terminal(tmp_path_factory):
    terminal = Terminal(tmp_path_factory.mktemp("tmux") / "socket")
    yield terminal
    terminal.tmux("kill-server", check=False)


def table(path, *arguments, env=None):
    return bfm("top", path, *arguments, env={"LC_ALL": "C.UTF-8", **(env or {})}).stdout


def test_each_chain_has_its_size_its_rate_and_its_recent_history(tmp_path):
    trace = TraceBuilder().hold("table", 500 * MiB, at=1).hold("cache", 20 * MiB, at=95)
    trace.follow("leak", lambda x: x * 100 * MiB, 0, 100, steps=1000)
    path = trace.write(tmp_path, 100)
    rows = [line.split() for line in table(path).splitlines()[4:]]
    assert rows[0] == ["500", "MiB", "81%", "steady", "█" * 16, "table"]
    assert rows[1][:5] == ["100", "MiB", "16%", "+1.00", "MiB/s"]
    assert rows[1][5] == "".join(sorted(rows[1][5])) and len(set(rows[1][5])) > 4
    assert rows[2] == ["20.0", "MiB", "3.2%", "steady", "██", "cache"]
    assert table(path, "--sort", "growth").splitlines()[4].endswith("leak")


def test_growth_turns_steady_while_a_program_is_idle(tmp_path):
    trace = TraceBuilder().follow("leak", lambda x: x * 10 * MiB, 0, 10)
    scope = Scope(Trace(trace.write(tmp_path, 10)))
    busy, idle = (trends(scope, 1, False, idle_seconds).total for idle_seconds in (0, 300))
    assert busy.bytes_per_second == pytest.approx(MiB, rel=0.01)
    assert (idle.bytes_per_second, idle.bytes) == (0, 10 * MiB)


def test_names_cannot_control_the_terminal_and_ascii_is_enough(tmp_path):
    printed = table(traces.awkward(tmp_path), env={"PYTHONIOENCODING": "ascii"})
    assert "red\\x1b[31m\\nline" in printed and "####" in printed
    assert printed.replace("\n", "").isprintable()


def test_an_empty_trace_gives_an_empty_table(tmp_path):
    assert "Heap 0 B, steady" in table(traces.empty(tmp_path))


def test_a_missing_trace_and_a_bad_period_are_refused(tmp_path):
    assert "No such file" in refusal("top", tmp_path / "absent")
    assert "not a time" in refusal("top", tmp_path, "--every", "0")


def test_it_waits_for_a_program_follows_it_and_leaves_its_last_table(
    terminal, directory, start_grower
):
    terminal.start("top", directory, "--every", "100ms", "--memory", "heap")
    terminal.shows("Waiting for a trace")
    grower = start_grower()
    terminal.shows(r"is still running.*8.00 MiB[^\n]*keep_table")
    grower.grow(12)
    terminal.shows(r"12.0 MiB[^\n]*remember_line \(grower.c:\d+\) < main.*keep_table")
    terminal.tmux("send-keys", "g")
    terminal.shows(r"Function\n.*group \(function\)")
    terminal.tmux("resize-window", "-x", "50", "-y", "40")
    terminal.shows(r"Trend Function")
    grower.stop()
    terminal.shows(r"remember_line.*status 0")


def test_the_worker_that_grows_leads_and_the_like_ones_share_a_row(directory, start_grower):
    growers = [start_grower() for _ in range(3)]

    def rows():
        growers[1].grow(4)
        shown = table(directory, "--memory", "heap")
        found = re.findall(r"grower, pid (.*)", shown)
        return "3 running" in shown and "remember_line" in shown and len(found) == 2 and found

    growing, others = wait_for(rows, "two rows of workers")
    assert growing.isdecimal() and not others.isdecimal()


def test_it_prefers_a_running_program_and_restores_the_terminal(terminal, directory, start_grower):
    traces.story(directory)
    start_grower()
    wait_for(lambda: "keep_table" in table(directory), "the running program")
    terminal.start("top", directory)
    terminal.shows("keep_table")
    terminal.tmux("send-keys", "q")
    screen = terminal.shows("status 0.*icanon")
    assert " icanon" in screen and " echo " in screen and "keep_table" not in screen
