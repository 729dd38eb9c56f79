"""What `bfm serve` offers. Each request reads the traces as they are at that moment."""

from collections.abc import Mapping

from bfm.errors import UsageError
from bfm.export import pprof
from bfm.export.source import Source
from bfm.live import metrics
from bfm.live.follower import Follower
from bfm.live.server import Reply, Route
from bfm.questions.run_scope import RunScope
from bfm.report.content import content
from bfm.report.page import page
from bfm.timelines.overview import overview

MOST_PROFILE_CHAINS = 10_000  # a scraper gives up after some seconds


class Routes:
    """`pid` and `rank` choose the process for the requests that do not."""

    def __init__(
        self, follower: Follower, pid: int | None, rank: int | None, group_by: str | None
    ) -> None:
        self._follower, self._pid, self._rank, self._group_by = follower, pid, rank, group_by
        self._metrics = metrics.Metrics(follower, pid, rank)

    def table(self) -> dict[str, Route]:
        return {"/": self._report, "/metrics": self._scrape, "/debug/pprof/heap": self._heap}

    def _report(self, query: Mapping[str, str]) -> Reply:
        follower = self._follower
        latest = RunScope(follower.directory(), follower.selection, *self._choice(query))
        shown = overview(latest, None, self._group_by)
        return Reply("text/html; charset=utf-8", page(content(shown)))

    def _scrape(self, query: Mapping[str, str]) -> Reply:
        return Reply(metrics.CONTENT_TYPE, self._metrics.text().encode())

    def _heap(self, query: Mapping[str, str]) -> Reply:
        """Go's parameters, such as `gc` and `seconds`, mean nothing here and are ignored."""
        process = self._follower.directory().pick(*self._choice(query))
        scope = self._follower.scope(process, fold_recursion=False)
        source = Source(scope, scope.snapshot(query.get("at", "end")), MOST_PROFILE_CHAINS)
        return Reply("application/octet-stream", pprof.encode(source))

    def _choice(self, query: Mapping[str, str]) -> tuple[int | None, int | None]:
        if "pid" in query or "rank" in query:
            return _number(query, "pid"), _number(query, "rank")
        return self._pid, self._rank


def _number(query: Mapping[str, str], name: str) -> int | None:
    text = query.get(name)
    if text is not None and not (text.isascii() and text.isdecimal() and len(text) < 19):
        raise UsageError(f"{name} must be a whole number")
    return None if text is None else int(text)
