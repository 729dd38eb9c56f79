"""Shows what ran, how it ended, its peak, and what to look at first: a leak, steady
growth, obsolete data, fragmentation or a spike. For a directory it also lists the
processes, or the ranks of an MPI job, with their combined peak."""

import argparse
from dataclasses import replace

from bfm.commands import options as shared
from bfm.commands.printing import print_json, print_text
from bfm.progress import Progress
from bfm.questions.groups import BY_SITE
from bfm.questions.job import Job, survey
from bfm.questions.summary import DEFAULT_TOP, Summary, summarize
from bfm.render import as_json
from bfm.render import job as job_text
from bfm.render import summary as summary_text
from bfm.render.notes import choice_note, notes
from bfm.terminal import warn

EXAMPLES = """
bfm summary bfm-traces
bfm summary bfm-traces --pid 4711 --json
mpirun -n 8 bfm run -o job -- ./app && bfm summary job
"""

_LEAST_RANKS_SHOWN = 16


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_question(parser)
    parser.set_defaults(top=DEFAULT_TOP, group_by=None)


def run(options: argparse.Namespace) -> int:
    scope, directory = shared.open_directory(options)
    job = None
    is_wanted = len(directory.processes) > 1 or (options.json and options.path.is_dir())
    if is_wanted and options.pid is None and options.rank is None:
        job = survey(directory, replace(scope.selection, group_by=options.group_by or "line"))
        for warning in job.warnings:
            warn(warning)
    with Progress("looking for trouble"):
        answer = summarize(scope, None if options.group_by else BY_SITE)
    if options.json:
        return print_json(as_json.summary(answer, job))
    footnotes = notes(scope, answer.at_peak) + choice_note(scope, directory)
    return print_text(_lines(options, answer, job), [*footnotes, summary_text.next_step(answer)])


def _lines(options: argparse.Namespace, answer: Summary, job: Job | None) -> list[str]:
    lines = summary_text.summary(answer, options.group_by or "function")
    if job is None:
        return lines
    if not job.ranks:
        return [*job_text.processes(job, options.top), "", *lines]
    ranks = job_text.processes(job, options.top and max(options.top, _LEAST_RANKS_SHOWN))
    return [*ranks, "", *job_text.sums_over_ranks(job, options.group_by or "line"), "", *lines]
