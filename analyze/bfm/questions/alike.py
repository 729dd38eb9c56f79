"""The processes of a run, with like workers together."""

from dataclasses import dataclass

from bfm.questions.findings import Finding
from bfm.questions.processes import Process

_LIKE_PEAK = 2 / 3  # of the largest in a group


@dataclass(frozen=True)
class Alike:
    """One program, one ending, one gravest finding, and peaks of about one size."""

    processes: list[Process]  # the largest peak first
    finding: Finding | None


def like_processes(processes: list[Process], findings: list[Finding]) -> list[Alike]:
    """Those with a trouble come first, and the others by their peaks."""
    # Whatever makes a peak is in the figures already.
    telling = [finding for finding in findings if finding.kind not in ("peak", "obsolete")]
    gravest = {p.path: n for n, f in reversed(list(enumerate(telling))) for p in f.processes}
    groups: list[Alike] = []
    latest: dict[tuple[str, str, int | None], Alike] = {}
    for process in sorted(processes, key=lambda process: -process.peak_bytes):
        number = gravest.get(process.path)
        key = (process.program, process.ending_text, number)
        group = latest.get(key)
        if not group or process.peak_bytes < _LIKE_PEAK * group.processes[0].peak_bytes:
            group = latest[key] = Alike([], None if number is None else telling[number])
            groups.append(group)
        group.processes.append(process)
    return sorted(groups, key=lambda group: not (group.finding and group.finding.is_trouble))
