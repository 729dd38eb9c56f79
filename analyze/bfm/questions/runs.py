"""The separate runs whose traces have gathered in one directory."""

from collections.abc import Sequence

from bfm.questions.processes import Process


def runs(processes: Sequence[Process]) -> list[list[Process]]:
    """In order of time. A run begins with a process that started after all before it had ended,
    unless it is their child, their next image, or a further rank of their job."""
    found: list[list[Process]] = []
    end = 0.0
    pids: set[tuple[str, int]] = set()
    replaced: set[tuple[str, int]] = set()  # a pid alone can come again, as in a container
    ranks: set[int] = set()
    for process in sorted(processes, key=lambda process: process.started):
        is_kin = (process.host, process.parent_pid) in pids
        is_kin |= (process.host, process.pid) in replaced
        is_new_rank = bool(ranks) and process.rank is not None and process.rank not in ranks
        if not found or (process.started > end and not is_kin and not is_new_rank):
            found.append([])
            pids, replaced, ranks = set(), set(), set()
        found[-1].append(process)
        end = max(end, process.started + process.seconds)
        pids.add((process.host, process.pid))
        if process.ending == "exec":
            replaced.add((process.host, process.pid))
        if process.rank is not None:
            ranks.add(process.rank)
    return found
