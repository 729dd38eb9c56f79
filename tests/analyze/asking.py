"""The command line, run in this process: a thousand questions would take minutes otherwise."""
import contextlib
import io
import json
from typing import NamedTuple

from bfm.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def command(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([str(argument) for argument in arguments])
    assert "Traceback" not in err.getvalue(), err.getvalue()
    return Outcome(status, out.getvalue(), err.getvalue())


def text(*arguments):
    outcome = command(*arguments)
    assert outcome.status == 0, outcome.err
    return outcome.out


def answer(*arguments):
    return json.loads(text(*arguments, "--json"))


def refusal(*arguments):
    """The one line with which the command exits 2."""
    outcome = command(*arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert outcome.err.startswith("bfm: ") and outcome.err.count("\n") == 1
    return outcome.err


def site(chain):
    return chain["frames"][chain["site"]]["function"]


def rows(document, figure="bytes", key="chains"):
    return [(site(chain), chain[figure]) for chain in document[key]]


def findings(path, *arguments, level=None):
    found = answer("summary", path, *arguments)["findings"]
    return [(f["kind"], f["function"]) for f in found if level in (None, f["level"])]


def troubles(path, *arguments):
    return findings(path, *arguments, level="trouble")
