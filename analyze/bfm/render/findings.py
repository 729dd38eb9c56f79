"""Findings in words. Each says what is known, and how. Only a trouble reads as an alarm."""

from bfm.model.frames import IMPORTS, Kind, Role
from bfm.model.snapshot import Memory
from bfm.questions.findings import Finding
from bfm.render.labels import python_via, site_and_caller, site_label
from bfm.units import counted, format_count, format_rate, format_seconds, format_share, format_size

_TITLES = {
    "double_free": "Double free",
    "invalid_free": "Invalid free",
    "lost": "Leak",
    "leak": "Likely leak",
    "growth": "Growth",
    "unfreed": "Not freed",
    "peak": "Peak",
    "spike": "Brief spike",
    "fragmentation": "Fragmentation",
    "obsolete": "Unchanged under the peak",
    "unattributed": "No call chain",
}
_MEMORY = {
    Memory.MAPPED: " of mappings",
    Memory.POOL: " in pools",
    Memory.STACK: " of thread stacks",
}
_EVIDENCE = {
    "ages": "New blocks keep coming, and the old ones stay.",
    "regrowth": "Its blocks are replaced by ever larger ones.",
    "backlog": "Its blocks go in the order they came, but ever later, as in a queue that backs up.",
    "turnover": "Its old blocks go too, as in a cache that is still filling.",
    "residency": "It touches more and more of the memory that it has.",
    "timeline": "That is read from its timeline alone.",
}
_FATES = {
    "running": "",
    "killed": "",
    "reachable": " A scan found it still reachable.",
    "lost": " Nothing pointed to it at the end.",
    "freed": " It was freed at the end.",
    "unfreed": " It was left to the exit.",
}


def title(finding: Finding) -> str:
    is_unbounded = finding.kind == "growth" and finding.is_trouble
    return "Unbounded growth" if is_unbounded else _TITLES[finding.kind]


def explanation(finding: Finding, in_several: bool) -> str:
    """Raw text. `in_several` says that the run has more than one process."""
    sentences = [_WORDS.get(finding.kind, _bad_free)(finding), _parts(finding), _pool(finding)]
    return " ".join(filter(None, [*sentences, _where(finding) if in_several else ""]))


def _who(finding: Finding) -> str:
    if finding.pool and finding.pool.is_collected:
        return finding.pool.name
    chain = finding.chain
    if chain.is_remainder:
        return "Many small chains together"
    if chain == IMPORTS:
        return "Importing modules"
    if chain.site.kind == Kind.PYTHON and not finding.parts and (package := python_via(chain)):
        return site_label(chain) + package
    inner = reversed(chain.frames[: chain.site_index])
    entry = next((f for f in inner if f.function and f.role > Role.WRAPPER), None)
    via = f" via {entry.name}" if entry and entry.role <= Role.LIBRARY and not finding.parts else ""
    return site_label(chain) + via if via else site_and_caller(chain)


def _size(finding: Finding, name: str = "bytes") -> str:
    is_collected = finding.pool and finding.pool.is_collected
    return format_size(finding.figures[name]) + _MEMORY.get(finding.memory, "") * (not is_collected)


def _time(finding: Finding, name: str) -> str:
    return format_seconds(finding.figures[f"{name}_seconds"])


def _bad_free(finding: Finding) -> str:
    count, other = finding.figures["count"], finding.other
    origin = f"; {_size(finding)} allocated by {site_label(other)}" if other else ""
    more = f" ({format_count(count)} bad frees in all)" if count > 1 else ""
    return f"{_who(finding)} did it at {_time(finding, 'at')}{origin}{more}."


def _lost(finding: Finding) -> str:
    figures = finding.figures
    size = format_size(figures["bytes"] + figures["hanging_bytes"])
    if finding.chain.is_remainder:
        return f"a scan found no pointer to {size}. `--mode exact` names so small a loss."
    blocks = counted(figures["blocks"], "block")
    if figures["hanging_bytes"]:
        blocks += f" and the {format_size(figures['hanging_bytes'])} that they lead to"
    verb = "lost" if finding.is_trouble else "ended with"
    return f"{_who(finding)} {verb} {size}: a scan found no pointer to {blocks}."


def _unfreed(finding: Finding) -> str:
    if finding.evidence == "scan":
        return _lost(finding)
    return (
        f"{_who(finding)} left {_size(finding)} to the exit, in a program that freed most of its "
        "memory. `bfm run --leaks` tells whether anything still points to it."
    )


def _growth(finding: Finding) -> str:
    figures, since = finding.figures, _time(finding, "growing_since")
    size = _size(finding)
    if figures.get("resident_bytes", figures["bytes"]) < 0.8 * figures["bytes"]:
        size = f"{format_size(figures['resident_bytes'])} resident, of {size}"
    if finding.trend == "stopped":
        course = f"built up {size} from {since} to {_time(finding, 'growing_until')}."
    else:
        manner = {"slowing": ", ever more slowly", "recent": f", but only since {since}"}
        rate = format_rate(figures["bytes_per_second"])
        course = f"grew by {rate} to {size}{manner.get(str(finding.trend), '')}."
        if not (finding.pool and finding.pool.is_collected):
            course += f" {_EVIDENCE[finding.evidence]}"
    return f"{_who(finding)} {course}{_FATES[str(finding.fate)]}{_next_for_growth(finding)}"


def _next_for_growth(finding: Finding) -> str:
    if finding.memory == Memory.STACK:
        return " A thread that ends keeps its stack until it is joined or detached."
    if finding.memory != Memory.HEAP or finding.evidence != "ages":
        return ""
    scan = {"running": f"bfm scan {finding.processes[0].pid}"} if finding.processes else {}
    how = {**scan, "killed": "bfm run --leaks", "unfreed": "bfm run --leaks"}.get(str(finding.fate))
    return f" `{how}` tells whether anything still points to it." if how else ""


def _peak(finding: Finding) -> str:
    part = format_share(finding.figures["bytes"], finding.figures["peak_bytes"])
    return f"{_who(finding)} held {_size(finding)} at {_time(finding, 'at')}, {part} of the peak."


def _spike(finding: Finding) -> str:
    return (
        f"{_who(finding)} took {_size(finding)} for {_time(finding, 'lasted')} at "
        f"{_time(finding, 'at')}, where the usual total is "
        f"{format_size(finding.figures['usual_bytes'])}."
    )


def _obsolete(finding: Finding) -> str:
    return (
        f"{_who(finding)} had held {_size(finding)} since {_time(finding, 'held_since')}, while "
        f"{format_size(finding.figures['rise_bytes'])} more came on top. If it is no longer read "
        "by then, freeing it earlier would lower the peak."
    )


def _fragmentation(finding: Finding) -> str:
    figures = finding.figures
    holes = f" left by {site_label(finding.other)}" if finding.other else ""
    return (
        f"{format_size(figures['pinning_bytes'])} of scattered blocks from {_who(finding)} pin "
        f"{_size(finding)} of free memory{holes}, "
        f"{format_share(figures['bytes'], figures['rss_bytes'])} of the RSS. "
        "Allocate what lasts apart from what does not."
    )


def _unattributed(finding: Finding) -> str:
    return (
        f"{_size(finding)} of an RSS of {format_size(finding.figures['rss_bytes'])} came neither "
        "from malloc nor from mmap. It is static data, the main stack, or what a runtime such as "
        "Go's takes by bare system calls."
    )


def _parts(finding: Finding) -> str:
    if len(finding.parts) < 2 or finding.pool and finding.pool.is_collected:
        return ""
    shares = ", ".join(f"{name} ({format_share(share, 1)})" for name, share in finding.parts)
    return f"It allocates through {shares}."


def _pool(finding: Finding) -> str:
    if not (pool := finding.pool):
        return ""
    if pool.is_collected:
        return f"To see who uses it, {pool.remedy}."
    return f"This goes through {pool.name}, which blurs the chains: for true ones, {pool.remedy}."


def _where(finding: Finding) -> str:
    first, count, like = finding.processes[0], len(finding.processes), finding.like_processes
    if like == 1:
        return f"In {first.program} (pid {first.pid})."
    if count == 1:
        return f"Found only in pid {first.pid}, of {counted(like, 'process')} of {first.program}."
    some = "all" if count == like else f"{format_count(count)} of"
    return f"In {some} {counted(like, 'process')} of {first.program}; most in pid {first.pid}."


_WORDS = {
    "lost": _lost,
    "leak": _growth,
    "growth": _growth,
    "unfreed": _unfreed,
    "peak": _peak,
    "spike": _spike,
    "obsolete": _obsolete,
    "fragmentation": _fragmentation,
    "unattributed": _unattributed,
}
