"""The verdict on one run, from the findings of its summary."""
import enum
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from tests.bench.answers.case import NAMELESS, Case

Finding = dict[str, Any]

LOSSES = ("lost", "leak", "unfreed")
# The findings of version 0.1.0 have no level. These kinds were worded as accusations.
TROUBLES_WITHOUT_LEVEL = (*LOSSES, "growth", "double_free", "invalid_free")
# A loss is an estimate, and one sample stands for 8 KiB however small its block is.
ESTIMATE_FACTOR, ESTIMATE_SLACK = 2, 32 * 1024


class Verdict(enum.Enum):
    HIT = "hit"
    OTHER_LEVEL = "hit at another level"
    MISS = "miss"
    QUIET = "no alarm"
    CONFIRMED = "confirmed loss"
    FALSE_ALARM = "false alarm"
    FAILED = "failed to run"


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    finding: str = ""  # the one that decided it


def level(finding: Finding) -> str:
    by_kind = "trouble" if finding["kind"] in TROUBLES_WITHOUT_LEVEL else "note"
    return finding.get("level", by_kind)


def function(finding: Finding) -> str:
    return finding.get("function") or NAMELESS


def _outcome(verdict: Verdict, findings: list[Finding]) -> Outcome:
    if not findings:
        return Outcome(verdict)
    first = findings[0]
    return Outcome(verdict, f"{level(first)}, {first['kind']}: `{function(first)}`")


def judge(case: Case, findings: list[Finding], real_losses: Iterable[int]) -> Outcome:
    """`real_losses` is read only as far as needed to confirm a healthy program's loss."""
    if case.culprit:
        if not findings or not re.search(case.culprit, function(findings[0])):
            return _outcome(Verdict.MISS, findings)
        as_expected = level(findings[0]) == case.level
        return _outcome(Verdict.HIT if as_expected else Verdict.OTHER_LEVEL, findings)
    troubles = [finding for finding in findings if level(finding) == "trouble"]
    if not troubles:
        return _outcome(Verdict.QUIET, findings)
    if others := [finding for finding in troubles if finding["kind"] not in LOSSES]:
        return _outcome(Verdict.FALSE_ALARM, others)
    confirmed = _is_confirmed(troubles, real_losses)
    return _outcome(Verdict.CONFIRMED if confirmed else Verdict.FALSE_ALARM, troubles)


def _is_confirmed(losses: list[Finding], real_losses: Iterable[int]) -> bool:
    """A few lost bytes must not excuse the accusation of losing megabytes."""
    claimed: Counter[int | None] = Counter()
    for finding in losses:
        claimed[finding.get("pid")] += finding["bytes"]
    most = max(claimed.values())
    return any(real and most <= ESTIMATE_FACTOR * real + ESTIMATE_SLACK for real in real_losses)
