"""What a case of the corpus is."""
import enum
import signal
from dataclasses import dataclass

NAMELESS = "(no name)"


class Ending(enum.Enum):
    """How a run ends. All but the first two wait until the load is done."""

    EXIT = "exit"
    ABORT = "abort"
    SIGINT = "SIGINT"
    SIGTERM = "SIGTERM"
    SIGKILL = "SIGKILL"
    RUNNING = "still running"

    @property
    def signal(self) -> signal.Signals | None:
        return signal.Signals.__members__.get(self.name)


@dataclass(frozen=True)
class Case:
    """A program, healthy unless it has a `culprit`. Each run has a new working directory.

    In `command`, `setup` and `load`, $PORT is a port of 127.0.0.1 that is reserved for the run,
    $PROGRAMS is where programs/ is built, and $INPUTS is a copy of inputs/.
    """

    name: str
    about: str
    command: str  # the traced command, split as by a shell but run without one
    ending: Ending = Ending.EXIT
    culprit: str = ""  # a regular expression, searched for in the first finding's function
    level: str = "trouble"  # the level that this finding should have
    setup: str = ""  # shell commands that run before, untraced
    # Shell commands that run untraced, once the program listens on $PORT. The load is done when
    # they end, or when they or the program create the file `enough`.
    load: str = ""
    flags: str = ""  # of `bfm run`: only what it needs to name compiled JavaScript
    unprivileged: bool = False  # the program refuses to run as root
    scripted: bool = False  # the culprit is a function in Python or JavaScript
    held_out: bool = False  # set for every case of held_out.py

    @property
    def part(self) -> str:
        """Each part of the corpus is reported apart."""
        part = "held out" if self.held_out else "tuning"
        return f"{part}, Python and JavaScript" if self.scripted else part


def paced(command: str, rounds: int = 60) -> str:
    """A load that repeats `command` ten times a second at most, with the round's number in $i."""
    return f"for i in $(seq {rounds}); do {command}; sleep 0.1; done"
