"""The corpus's verdicts, on made-up findings."""
import pytest

from tests.bench.answers.case import Case
from tests.bench.answers.confirm import lost_bytes
from tests.bench.answers.judge import Outcome, Verdict, judge
from tests.bench.answers.report import by_part, targets
from tests.bench.answers.run import CASES

TROUBLE, HEALTHY = Case("t", "", "", culprit="^forget$"), Case("h", "", "")
MB = 1 << 20


def finding(function="forget", kind="leak", level="trouble", size=MB):
    return {"function": function, "kind": kind, "level": level, "bytes": size, "pid": 1}


def no_checker():
    pytest.fail("a leak checker was run without need")
    yield


@pytest.mark.parametrize(
    "case, findings, verdict",
    [
        (TROUBLE, [finding()], Verdict.HIT),
        (TROUBLE, [finding(level="note")], Verdict.OTHER_LEVEL),
        (TROUBLE, [finding("other"), finding()], Verdict.MISS),
        (TROUBLE, [finding(None)], Verdict.MISS),
        (TROUBLE, [], Verdict.MISS),
        (HEALTHY, [], Verdict.QUIET),
        (HEALTHY, [finding(level="note")], Verdict.QUIET),
        (HEALTHY, [finding(kind="lost"), finding(kind="growth")], Verdict.FALSE_ALARM),
        (HEALTHY, [{"kind": "spike"}], Verdict.QUIET),
        (HEALTHY, [{"kind": "spike"}, {"kind": "growth"}], Verdict.FALSE_ALARM),
    ],
)
def test_a_hit_is_the_first_finding_and_an_alarm_is_any_trouble(case, findings, verdict):
    assert judge(case, findings, no_checker()).verdict is verdict


@pytest.mark.parametrize(
    "claimed, real, verdict",
    [
        ([MB], [0, MB], Verdict.CONFIRMED),
        ([8192], [40], Verdict.CONFIRMED),
        ([8192], [0, 0], Verdict.FALSE_ALARM),
        ([MB], [40, 40], Verdict.FALSE_ALARM),
        ([MB] * 3, [MB], Verdict.FALSE_ALARM),
    ],
)
def test_a_loss_is_excused_only_if_a_checker_finds_about_as_much(claimed, real, verdict):
    findings = [finding(kind="lost", size=size) for size in claimed]
    assert judge(HEALTHY, findings, real).verdict is verdict


def test_the_checkers_summaries_are_read_without_what_is_only_possibly_lost():
    assert lost_bytes("SUMMARY: LeakSanitizer: 4096 byte(s) leaked in 2 allocation(s).") == 4096
    kinds = {"definitely": "1,000", "indirectly": "24", "possibly": "500"}
    assert (
        lost_bytes("".join(f"==1== {k} lost: {n} bytes in 1\n" for k, n in kinds.items())) == 1024
    )


def test_a_failed_run_counts_against_every_target():
    results = {
        TROUBLE: [Outcome(Verdict.HIT), Outcome(Verdict.FAILED)],
        HEALTHY: [Outcome(Verdict.QUIET)] * 3 + [Outcome(Verdict.FAILED)],
    }
    assert [value for _, value, *_ in targets("", results)] == [0.5, 0.25, 2]


def test_held_out_and_scripted_cases_are_counted_apart():
    late, script = Case("l", "", "", held_out=True), Case("s", "", "", scripted=True)
    parts = by_part({script: [], late: [], TROUBLE: [], HEALTHY: []})
    assert [list(cases) for cases in parts.values()] == [[TROUBLE, HEALTHY], [late], [script]]


def test_no_two_cases_share_a_directory():
    assert len({case.name for case in CASES}) == len(CASES)
