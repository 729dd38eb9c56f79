"""The command line: finds the command, runs it, and maps errors to exit codes."""

import argparse
import codecs
import importlib
import io
import os
import re
import signal
import sys
import traceback
from collections.abc import Sequence
from typing import NoReturn

from bfm import __version__
from bfm.commands import COMMANDS, EXIT_BAD_INPUT, EXIT_DONE, EXIT_PARSED
from bfm.errors import BfmError, UsageError
from bfm.terminal import warn


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see `{self.prog} --help`)")


def main(arguments: Sequence[str] | None = None) -> int:
    # Nothing here multiplies matrices, and starting a thread per core is slow on a large machine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        codecs.register_error("bfm-spell-out", _spell_out)
        sys.stdout.reconfigure(errors="bfm-spell-out")
    try:
        status = _dispatch(sys.argv[1:] if arguments is None else arguments)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        _discard_output()
        return 128 + signal.SIGPIPE
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BfmError as error:
        warn(str(error))
    except OSError as error:
        warn(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        _discard_output()
    except MemoryError:
        warn("out of memory: raise `ulimit -v`, or read the trace on a larger machine")
    except Exception:  # Python would exit with 1, which means that a budget was exceeded
        traceback.print_exc()
        warn("this is a fault in bfm itself: please report it, with the lines above")
    return EXIT_BAD_INPUT


def plot_main() -> int:
    """The entry point of `bfm-plot`."""
    return main(["plot", *sys.argv[1:]])


def parser_for(verb: str) -> argparse.ArgumentParser:
    """A command's parser, whose `run` default is the function that carries it out."""
    module = importlib.import_module(f"bfm.commands.{verb}")
    parser = _Parser(
        prog="bfm-plot" if verb == "plot" else f"bfm {verb}",
        description=module.__doc__,
        epilog="examples:\n" + re.sub(r"(?m)^(?=.)", "  ", module.EXAMPLES.strip("\n")),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"bfm {__version__}")
    parser.set_defaults(run=module.run)
    module.configure(parser)
    return parser


def _dispatch(arguments: Sequence[str]) -> int:
    if not arguments:
        raise UsageError(f"name a command: {', '.join(COMMANDS)}")
    verb = arguments[0]
    if verb in ("-h", "--help"):
        print("\n".join(f"  {name:9}{purpose}" for name, purpose in COMMANDS.items()))
        return EXIT_DONE
    if verb == "--parse-leaks":
        return _parse_leaks(arguments[1:])
    if verb not in COMMANDS:
        raise UsageError(f"unknown command '{verb}' (see `bfm --help`)")
    options = parser_for(verb).parse_intermixed_args(arguments[1:])
    status: int = options.run(options)
    return status


def _parse_leaks(arguments: Sequence[str]) -> int:
    from bfm.commands.options import suppressions  # numpy may load only once `main` has begun

    suppressions(parser_for("leaks").parse_intermixed_args(arguments))
    return EXIT_PARSED


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """For characters that the terminal's encoding lacks."""
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].replace("±", "+-")
    return text.encode("ascii", "backslashreplace").decode(), error.end


def _discard_output() -> None:
    """Keeps the interpreter from reporting, as it exits, a write that has already failed."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
