"""A full-screen view on the terminal, which is put back as it was however the view ends."""

import os
import select
import signal
import sys
import termios
import tty
from contextlib import ExitStack
from types import FrameType

_ENTER = "\x1b[?1049h\x1b[?25l\x1b[?7l"  # the alternate screen, no cursor, no wrapping
_LEAVE = "\x1b[?7h\x1b[?25h\x1b[?1049l"
_HOME, _ERASE_LINE, _ERASE_BELOW = "\x1b[H", "\x1b[2K", "\x1b[J"


class Screen:
    def __enter__(self) -> "Screen":
        self._undo = ExitStack()
        self._keyboard = [sys.stdin.fileno()] if sys.stdin and sys.stdin.isatty() else []
        self._settings = [termios.tcgetattr(keyboard) for keyboard in self._keyboard]
        # A signal writes to this pipe, and so ends the wait for a key.
        self._woken, waker = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        self._undo.callback(os.close, self._woken)
        self._undo.callback(os.close, waker)
        self._undo.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(waker))
        handlers = {
            signal.SIGWINCH: lambda number, frame: None,
            signal.SIGTERM: lambda number, frame: sys.exit(128 + number),
            signal.SIGTSTP: self._suspend,
        }
        for number, handler in handlers.items():
            self._undo.callback(signal.signal, number, signal.signal(number, handler))
        self._undo.callback(self._leave)
        self._take()
        return self

    def __exit__(self, *exception: object) -> None:
        self._undo.close()

    def show(self, lines: list[str]) -> None:
        body = "\n".join(_ERASE_LINE + line for line in lines)
        print(_HOME + body + _ERASE_BELOW, end="", flush=True)

    def key(self, seconds: float) -> str:
        """The next key; nothing after `seconds`, or when the window changes."""
        ready, _, _ = select.select([self._woken, *self._keyboard], [], [], seconds)
        if self._woken in ready:
            os.read(self._woken, 256)
        elif ready:
            return os.read(ready[0], 1).decode("latin-1") or "q"
        return ""

    def _take(self) -> None:
        for keyboard in self._keyboard:
            tty.setcbreak(keyboard)
        print(_ENTER, end="", flush=True)

    def _leave(self) -> None:
        for keyboard, settings in zip(self._keyboard, self._settings):
            termios.tcsetattr(keyboard, termios.TCSAFLUSH, settings)
        print(_LEAVE, end="", flush=True)

    def _suspend(self, number: int, frame: FrameType | None) -> None:
        self._leave()
        os.kill(os.getpid(), signal.SIGSTOP)
        self._take()
