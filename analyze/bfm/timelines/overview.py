"""All the answers that a picture or a report shows."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from bfm.arrays import Floats
from bfm.model.snapshot import Memory
from bfm.model.trace import OUTLINE_TABLES, Trace
from bfm.progress import Progress
from bfm.questions.alike import Alike, like_processes
from bfm.questions.job import Job, survey
from bfm.questions.processes import Directory, Process, map_traces
from bfm.questions.run_scope import RunScope
from bfm.questions.summary import Summary, examine, summarize
from bfm.timelines.instants import Instants
from bfm.timelines.timeline import Layers, Timeline, layers, telling_timeline, timeline

DEFAULT_BANDS = 8

_BANDS_BY_FUNCTION = 12  # as many as there are colours
_LEAST_VISIBLE = 0.005  # of the largest band: at most a pixel or two of the stack
_CELLS = 1200
_JOB_CHAINS = 8
_MOST_RANK_TIMELINES = 64
_MOST_GROUPS = 7
_MOST_OF_GROUP = 32


@dataclass(frozen=True)
class ProcessTimeline:
    process: Process
    times: Floats  # since the job started
    bytes: Floats


@dataclass(frozen=True)
class Overview:
    directory: Directory
    summary: Summary
    timeline: Timeline
    layers: Layers | None
    job: Job | None
    processes: list[Process]  # of the run

    @cached_property
    def process_timelines(self) -> list[tuple[Alike, list[ProcessTimeline]]]:
        """Of a run of several: the leading groups, each with its first few."""
        if len(self.processes) < 2:
            return []
        started = min(process.started for process in self.processes)
        read = partial(_process_timeline, self.timeline.scope.memory, started)
        groups = like_processes(self.processes, self.summary.findings)[:_MOST_GROUPS]
        return [(g, list(map_traces(read, g.processes[:_MOST_OF_GROUP], []))) for g in groups]

    @cached_property
    def rank_timelines(self) -> list[ProcessTimeline]:
        """Read only if asked for, since it opens the ranks' traces again."""
        return _rank_timelines(self.job, self.timeline.scope.memory) if self.job else []


def overview(run: RunScope, bands: int | None, by: str | None) -> Overview:
    """Of the process that the first finding is about. With `bands` or `by` None, they are chosen so
    that the picture tells most."""
    with Progress("looking for trouble"):
        examination = examine(run)
    scope, directory = run.scope(examination.process or run.processes[0]), run.directory
    function_bands = bands or _BANDS_BY_FUNCTION
    bands, least = (DEFAULT_BANDS, _LEAST_VISIBLE) if bands is None else (bands, 0)
    job = None
    if not run.is_narrowed and len({process.rank for process in directory.processes} - {None}) > 1:
        job = survey(directory, replace(scope.selection, group_by=by or "line", top=_JOB_CHAINS))
    with Progress("reading timelines"):
        instants = Instants(scope, _CELLS)
        if by:
            chains = timeline(scope, instants, bands, by, least)
        else:
            chains = telling_timeline(scope, instants, bands, least, function_bands)
        answer = summarize(scope, examination)
        return Overview(directory, answer, chains, layers(scope, instants), job, run.processes)


def _rank_timelines(job: Job, memory: Memory) -> list[ProcessTimeline]:
    """The largest first. Of a large job, ranks evenly spaced from the largest to the smallest."""
    ranks = sorted(job.ranks, key=lambda rank: -rank.peak_bytes)
    picked = np.linspace(0, len(ranks) - 1, min(len(ranks), _MOST_RANK_TIMELINES)).round()
    read = partial(_process_timeline, memory, job.started)
    return list(map_traces(read, [ranks[int(index)] for index in picked], skipped=[]))


def _process_timeline(memory: Memory, job_started: float, process: Process) -> ProcessTimeline:
    edges = np.linspace(0, process.seconds, _CELLS // 2)
    trace = Trace(process.path, OUTLINE_TABLES)
    highest = trace.total(trace.measured(memory)).total_ceilings(edges)
    return ProcessTimeline(process, edges + (process.started - job_started), np.append(highest, 0))
