"""Shows what ran, how it ended, its peak, and what to look at first, in every process of
the latest run: troubles such as a leak, and then notes on what grew and what made the
peak. For a directory it also lists the processes, or the ranks of an MPI job."""

import argparse
from dataclasses import replace

from bfm.commands import options as shared
from bfm.commands.printing import print_json, print_text
from bfm.progress import Progress
from bfm.questions.groups import BY_SITE
from bfm.questions.job import Job, survey
from bfm.questions.run_scope import RunScope
from bfm.questions.summary import DEFAULT_TOP, Summary, examine, summarize
from bfm.render import as_json
from bfm.render import job as job_text
from bfm.render import summary as summary_text
from bfm.render.notes import notes, run_notes
from bfm.terminal import warn

EXAMPLES = """
bfm summary bfm-traces
bfm summary bfm-traces --pid 4711 --json
mpirun -n 8 bfm run -o job -- ./app && bfm summary job
"""

_LEAST_RANKS_SHOWN = 16


def configure(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(leads_with_all=True)
    shared.add_question(parser, covers="all of the latest run")
    parser.set_defaults(top=DEFAULT_TOP, group_by=None)


def run(options: argparse.Namespace) -> int:
    latest = shared.open_run(options)
    with Progress("looking for trouble"):
        examination = examine(latest)
        # In JSON the figures beside the findings are always those of the largest process.
        first = None if options.json else examination.process
        scope = latest.scope(first or latest.processes[0])
        answer = summarize(scope, examination, None if options.group_by else BY_SITE)
    shared.warn_of_faults(latest, scope)
    job = _job(options, latest)
    if options.json:
        return print_json(as_json.summary(answer, job))
    footnotes = notes(scope, answer.at_peak) + summary_text.summary_notes(answer)
    footnotes += run_notes(latest)
    return print_text(_lines(options, answer, job), [*footnotes, summary_text.next_step(answer)])


def _job(options: argparse.Namespace, latest: RunScope) -> Job | None:
    """Scripts get every process of the directory, and people those of the latest run."""
    directory = latest.directory
    if not options.json:
        directory = replace(directory, processes=latest.processes)
    is_wanted = len(directory.processes) > 1 or (options.json and options.path.is_dir())
    if not is_wanted or latest.is_narrowed:
        return None
    job = survey(directory, replace(latest.selection, group_by=options.group_by or "line"))
    for warning in job.warnings:
        warn(warning)
    return job


def _lines(options: argparse.Namespace, answer: Summary, job: Job | None) -> list[str]:
    lines = summary_text.summary(answer, options.group_by or "function")
    if job is None:
        return lines
    if not job.ranks:
        return [*lines, "", *job_text.processes(job, options.top, answer.findings)]
    ranks = job_text.ranks(job, options.top and max(options.top, _LEAST_RANKS_SHOWN))
    return [*lines, "", *ranks, "", *job_text.sums_over_ranks(job, options.group_by or "line")]
