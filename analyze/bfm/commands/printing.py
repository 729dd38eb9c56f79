"""Where the commands that ask a question print their answer."""

import sys
from collections.abc import Iterable

from bfm.commands import EXIT_DONE
from bfm.questions.listing import Listing
from bfm.questions.processes import Directory
from bfm.questions.run_scope import RunScope
from bfm.questions.scope import Scope
from bfm.render import as_json
from bfm.render.notes import choice_note, note_lines, notes, run_notes


def print_json(document: as_json.Document) -> int:
    as_json.write(document, sys.stdout)
    return EXIT_DONE


def print_text(lines: Iterable[str], footnotes: list[str]) -> int:
    sys.stdout.writelines(
        f"{line}\n" for line in (*lines, *note_lines([*dict.fromkeys(footnotes)]))
    )
    return EXIT_DONE


def usual_notes(scope: Scope, directory: Directory, listing: Listing | None) -> list[str]:
    return _unfinished(scope) + notes(scope, listing) + choice_note(scope, directory)


def whole_run_notes(run: RunScope, scope: Scope, listing: Listing | None) -> list[str]:
    """`scope` is of the process that the answer is most about."""
    alone = _unfinished(scope) if len(run.processes) == 1 else []
    return alone + notes(scope, listing) + run_notes(run)


def _unfinished(scope: Scope) -> list[str]:
    run = scope.trace.run
    return [f"{run.program} {run.ending_text}."] if run.ending in ("running", "signal") else []
