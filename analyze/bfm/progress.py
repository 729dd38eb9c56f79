"""A progress line on standard error, for work that turns out to take more than a second."""

import sys
import threading
import time
from types import TracebackType
from typing import ClassVar

from bfm.terminal import is_terminal, printable, shorten

_ERASE_LINE = "\r\x1b[K"
_BAR_CELLS = 20


class Progress:
    """`with Progress("reading", total=n) as progress: ... progress.advance()`.

    Uses may nest: the innermost is shown, once the outermost has lasted a second. Without a total
    it shows the time taken. Print nothing inside the block.
    """

    delay_seconds: ClassVar[float] = 1.0
    enabled: ClassVar[bool] = True  # a full-screen view or a server turns it off
    _active: ClassVar[list["Progress"]] = []

    def __init__(self, label: str, total: float = 0) -> None:
        self._label = shorten(printable(label), 44)
        self._total = total
        self._done = 0.0
        self._finished = threading.Event()
        self._painter: threading.Thread | None = None

    def advance(self, amount: float = 1) -> None:
        self._done += amount

    def __enter__(self) -> "Progress":
        if not self._active and self.enabled and is_terminal(sys.stderr):
            self._painter = threading.Thread(target=self._paint, daemon=True)
        self._active.append(self)
        if self._painter:
            self._painter.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, traceback: TracebackType | None
    ) -> None:
        self._finished.set()
        if self._painter:
            self._painter.join()
        self._active.remove(self)

    def _paint(self) -> None:
        started = time.monotonic()
        if self._finished.wait(self.delay_seconds):
            return
        while True:
            line = self._active[-1]._describe(time.monotonic() - started)
            print(_ERASE_LINE + line, end="", file=sys.stderr, flush=True)
            if self._finished.wait(0.1):
                break
        print(_ERASE_LINE, end="", file=sys.stderr, flush=True)

    def _describe(self, seconds: float) -> str:
        if not self._total:
            return f"{self._label}... {seconds:.0f}s"
        share = min(self._done / self._total, 1)
        return f"{self._label} [{'#' * round(share * _BAR_CELLS):{_BAR_CELLS}}] {share:.0%}"
