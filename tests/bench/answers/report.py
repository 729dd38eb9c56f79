"""The corpus's tables. `results` is {case: [the outcome of each run]} throughout."""
import re
from collections import Counter

from tests.bench import tables
from tests.bench.answers.case import Case
from tests.bench.answers.judge import Outcome, Verdict
from tests.bench.publish import Publisher

Results = dict[Case, list[Outcome]]

MISS_LIMIT, FALSE_ALARM_LIMIT = 0.10, 0.05
# A run that failed counts against BFM, which may be what made it fail.
MISSES = (Verdict.MISS, Verdict.FAILED)
ALARMS = (Verdict.FALSE_ALARM, Verdict.FAILED)
LONGEST_FINDING = 70


def verdicts(results: Results, troubles: bool) -> Counter[Verdict]:
    chosen = (runs for case, runs in results.items() if bool(case.culprit) == troubles)
    return Counter(outcome.verdict for runs in chosen for outcome in runs)


def share(counts: Counter[Verdict], wanted: tuple[Verdict, ...]) -> float:
    return sum(counts[verdict] for verdict in wanted) / counts.total()


def unstable(results: Results) -> int:
    return sum(len({outcome.verdict for outcome in runs}) > 1 for runs in results.values())


def targets(part: str, results: Results) -> list[tuple]:
    percent = "{:.0%}".format
    found = []
    if counts := verdicts(results, troubles=True):
        found.append((f"{part}: troubles missed", share(counts, MISSES), MISS_LIMIT, percent))
    if counts := verdicts(results, troubles=False):
        found.append((f"{part}: false alarms", share(counts, ALARMS), FALSE_ALARM_LIMIT, percent))
    if any(len(runs) > 1 for runs in results.values()):
        found.append((f"{part}: cases whose verdict varies", unstable(results), 0, str))
    return found


def _totals(results: Results) -> dict[str, str]:
    def runs(counts: Counter[Verdict], *wanted: Verdict) -> str:
        number = sum(counts[verdict] for verdict in wanted)
        return f"{number} of {counts.total()} ({share(counts, wanted):.0%})" if counts else "-"

    staged, healthy = (verdicts(results, troubles) for troubles in (True, False))
    return {
        "staged troubles": str(sum(bool(case.culprit) for case in results)),
        "runs whose first finding names the culprit": runs(
            staged, Verdict.HIT, Verdict.OTHER_LEVEL
        ),
        "and has the expected level": runs(staged, Verdict.HIT),
        "healthy programs": str(sum(not case.culprit for case in results)),
        "runs with a false alarm": runs(healthy, Verdict.FALSE_ALARM),
        "runs with a confirmed loss": runs(healthy, Verdict.CONFIRMED),
        "runs that failed": runs(staged + healthy, Verdict.FAILED),
    }


def _row(case: Case, runs: list[Outcome]) -> list[str]:
    counts = Counter(outcome.verdict.value for outcome in runs).most_common()
    verdict = "; ".join(f"{name} ×{count}" if len(runs) > 1 else name for name, count in counts)
    finding = Counter(outcome.finding for outcome in runs).most_common(1)[0][0]
    if len(finding) > LONGEST_FINDING:
        finding = finding[:LONGEST_FINDING] + "...`"
    return [case.name, case.about, case.ending.value, verdict, re.sub(r"\|", r"\\|", finding)]


def by_part(results: Results) -> dict[str, Results]:
    parts: dict[str, Results] = {}
    for case in sorted(results, key=lambda case: (case.scripted, case.held_out)):
        parts.setdefault(case.part, {})[case] = results[case]
    return parts


def print_report(results: Results, publisher: Publisher) -> None:
    parts = by_part(results)
    with publisher.section("each case"):
        for part, chosen in parts.items():
            for title, troubles in (("Staged troubles", True), ("Healthy programs", False)):
                rows = [_row(c, runs) for c, runs in chosen.items() if bool(c.culprit) == troubles]
                if rows:
                    header = ["", "what it does", "ending", "verdict", "its usual finding"]
                    tables.print_table(f"{title}: {part}", header, rows)
    with publisher.section("hits and false alarms", with_origin=True):
        totals = [_totals(chosen) for chosen in parts.values()]
        rows = [[what, *(column[what] for column in totals)] for what in totals[0]]
        tables.print_table("Hits and false alarms", ["", *parts], rows)
        tables.print_targets([t for part, chosen in parts.items() for t in targets(part, chosen)])
