"""How often page mode's stated errors cover the truth, over many seeds.

The truth comes from other runs, in exact mode, so it must be the same in every run. Hence the
programs do not depend on their addresses, and the instant is their end, which no estimate picks.
"""
import json
import statistics
import tempfile
from dataclasses import dataclass

from tests.bench import tables
from tests.bench.programs import WORKLOADS, Program
from tests.support import trace

HELD = WORKLOADS / "held"
PROGRAMS = {
    "python, PYTHONMALLOC=malloc": Program(
        ["/usr/bin/python3", HELD / "objects.py"], {"PYTHONMALLOC": "malloc", "PYTHONHASHSEED": "0"}
    ),
    "sqlite": Program(["sqlite3", ":memory:", f".read '{HELD / 'orders.sql'}'"]),
    "perl": Program(["perl", HELD / "index.pl"], {"PERL_HASH_SEED": "0"}),
}
LEADING_SHARE = 0.01
TRUTH_TOLERANCE = 0.001
# A normal error is beyond two standard errors in 4.6% of cases, and within one in 68%. The second
# limit fails errors that are stated too wide.
BEYOND_TWO_LIMIT = 0.07
WITHIN_ONE_LIMIT = 0.75


@dataclass(frozen=True)
class Estimate:
    value: float
    error: float
    truth: float

    def is_within(self, errors):
        return abs(self.value - self.truth) <= errors * self.error


def share_within(estimates, errors):
    return statistics.fmean(estimate.is_within(errors) for estimate in estimates)


def _record(program, mode, seed):
    """{what: (bytes, standard error)}, for the peak's total, the end's, and the end's chains."""
    with tempfile.TemporaryDirectory() as output:
        env = {**program.env, "BFM_SEED": seed}
        traced = trace(output, *program.command, mode=mode, env=env, check=False)
        # No more than a thousand chains can each hold a tenth of the share that matters.
        answers = {"end": traced.ask("at", "end", "--top", 1000), "peak": traced.ask("peak")}
    found = {when: (a["total_bytes"], a["total_bytes_error"]) for when, a in answers.items()}
    for chain in answers["end"]["chains"]:
        if not chain.get("remainder"):
            key = json.dumps(chain["frames"], sort_keys=True)
            held, error = found.get(key, (0, 0))
            found[key] = (held + chain["bytes"], (error**2 + chain["bytes_error"] ** 2) ** 0.5)
    return found


def _truth(name, program):
    """The figures to be estimated. They are chosen before any estimate is seen."""
    first, second = (_record(program, "exact", seed) for seed in (1, 2))
    least = LEADING_SHARE * first["end"][0]
    truth = {what: held for what, (held, _) in first.items() if held > least}
    if any(abs(second.get(what, (0,))[0] / truth[what] - 1) > TRUTH_TOLERANCE for what in truth):
        raise RuntimeError(f"two runs of {name} in exact mode differ, so there is no truth")
    return truth


def _estimates(name, program, seeds):
    """{kind of figure: [Estimate]}. A chain that sampling missed is an estimate of 0 ± 0."""
    truth = _truth(name, program)
    runs = [_record(program, "page", seed) for seed in range(1, seeds + 1)]
    found = {
        what: [Estimate(*run.get(what, (0, 0)), truth[what]) for run in runs] for what in truth
    }
    totals = {f"total at the {when}": found.pop(when) for when in ("end", "peak")}
    # Large blocks are not sampled. To count their chains as covered would flatter the rest.
    sampled = [row for row in found.values() if any(e.error or e.value != e.truth for e in row)]
    return {"chains at the end": [estimate for row in sampled for estimate in row], **totals}


def _row(name, kind, estimates):
    gaps = [estimate.value / estimate.truth - 1 for estimate in estimates]
    shares = (f"{share_within(estimates, errors):.1%}" for errors in (1, 2, 3))
    bias, worst = statistics.fmean(gaps), max(gaps, key=abs)
    return [name, kind, len(estimates), *shares, f"{bias:+.1%}", f"{worst:+.1%}"]


def targets(estimates):
    percent = "{:.1%}".format
    beyond_two, within_one = 1 - share_within(estimates, 2), share_within(estimates, 1)
    return [
        ("figures at the end beyond two standard errors", beyond_two, BEYOND_TWO_LIMIT, percent),
        ("figures at the end within one", within_one, WITHIN_ONE_LIMIT, percent),
    ]


def report(programs, seeds):
    """Prints the table, and returns the targets."""
    rows, at_the_end = [], []
    for name, program in programs.items():
        found = _estimates(name, program, seeds)
        rows += [_row(name, kind, estimates) for kind, estimates in found.items()]
        at_the_end += found["chains at the end"] + found["total at the end"]
    if not rows:
        return []
    rows.append(["a normal error", "", "", "68.3%", "95.4%", "99.7%", "", ""])
    header = ["", "", "estimates", "within 1", "within 2", "within 3", "mean error", "worst"]
    title = f"Estimates within 1, 2 and 3 of their standard errors, over {seeds} seeds"
    tables.print_table(title, header, rows)
    return targets(at_the_end)
