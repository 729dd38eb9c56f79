"""The separate runs whose traces have gathered in one directory."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from bfm.questions.processes import Directory, Process


@dataclass
class _Run:
    processes: list[Process] = field(default_factory=list)
    end: float = 0
    pids: set[tuple[str, int]] = field(default_factory=set)
    replaced: set[tuple[str, int]] = field(default_factory=set)  # by exec
    ranks: set[int] = field(default_factory=set)

    def add(self, process: Process) -> None:
        self.processes.append(process)
        self.end = max(self.end, process.started + process.seconds)
        self.pids.add((process.host, process.pid))
        if process.ending == "exec":
            self.replaced.add((process.host, process.pid))
        if process.rank is not None:
            self.ranks.add(process.rank)

    def seems_to_include(self, process: Process) -> bool:
        """For a process whose run id, if it has one, is new. Each rank of a job has its own."""
        if process.run_id:
            is_new_rank = bool(self.ranks) and process.rank not in (None, *self.ranks)
            return is_new_rank and process.started <= self.end
        is_child = (process.host, process.parent_pid) in self.pids
        # A pid alone can come again, as in a container.
        is_next_image = (process.host, process.pid) in self.replaced
        return process.started <= self.end or is_child or is_next_image


def runs(processes: Sequence[Process]) -> list[list[Process]]:
    """In order of their start. Processes with one run id belong together. Without an id, a run
    begins with a process that started after all before it had ended, unless it is their child or
    their next image. Neighbours that have different ranks of a job are one run."""
    found: list[_Run] = []
    by_id: dict[str, _Run] = {}
    for process in sorted(processes, key=lambda process: process.started):
        if process.run_id not in by_id and not (found and found[-1].seems_to_include(process)):
            found.append(_Run())
        run = by_id.get(process.run_id, found[-1])
        run.add(process)
        if process.run_id:
            by_id[process.run_id] = run
    return [run.processes for run in _with_late_ranks(found)]


def latest_run(directory: Directory, pid: int | None = None, rank: int | None = None) -> Directory:
    """The processes of the run that began last, the largest first. With a pid or a rank, those
    that have it, in the last run in which any does."""
    directory.pick(pid, rank)
    for run in reversed(runs(directory.processes)):
        if paths := {p.path for p in run if pid in (None, p.pid) and rank in (None, p.rank)}:
            break
    return replace(directory, processes=[p for p in directory.processes if p.path in paths])


def _with_late_ranks(found: list[_Run]) -> list[_Run]:
    """From the last backward, so that no rank of the latest job is left with an older one."""
    joined: list[_Run] = []
    for run in reversed(found):
        if joined and run.ranks and joined[-1].ranks and run.ranks.isdisjoint(joined[-1].ranks):
            for process in run.processes:
                joined[-1].add(process)
        else:
            joined.append(run)
    return joined[::-1]
