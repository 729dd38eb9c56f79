import numpy as np
import pytest

from bfm.questions.trend import CELLS, fit_trends
from tests.analyze import shapes
from tests.analyze.asking import answer, rows, text
from tests.analyze.tracebuilder import GiB, MiB, TraceBuilder

GROWING = {
    "steady": shapes.steady,
    "after a long start": shapes.ramp(0.45, 1),
    "late, above a table": lambda x: shapes.filling(0.05)(x) + shapes.ramp(0.45, 1)(x),
    "faster and faster": lambda x: x**3,
    "a little slower": lambda x: x**0.6,
    "after a stall": lambda x: min(x, 0.2) + max(x - 0.8, 0),
    "after a late stall": lambda x: min(x, 0.6) + max(x - 0.88, 0),
    "in bursts": lambda x: int(x * 7) / 7,
    "doubling long ago": shapes.doubling(0.55),
    "doubling lately": shapes.doubling(0.95),
    "above a table": lambda x: 2 * shapes.filling(0.05)(x) + x,
    "under a saw": lambda x: x + 0.3 * shapes.sawtooth(9.5)(x),
}
NOT_GROWING = {
    "constant": shapes.between(0),
    "late table": shapes.between(0.9),
    "phases": lambda x: sum(shapes.ramp(start, start + 0.1)(x) for start in (0, 0.45, 0.9)),
    "three rounds": lambda x: sum(shapes.ramp(at, at + 0.03)(x) for at in (0.3, 0.55, 0.8)),
    "two tables": lambda x: shapes.between(0.3)(x) + shapes.between(0.8)(x),
    **{f"full at {until}": shapes.filling(until) for until in (0.1, 0.5, 0.75)},
    **{f"saturating {time}": shapes.saturating(time) for time in (0.05, 0.2, 0.35)},
    **{f"{teeth} teeth": shapes.sawtooth(teeth) for teeth in (1.9, 2.5, 3, 7.3, 20, 63, 66)},
}
BUSY = np.ones(CELLS, dtype=bool)


def program(tmp_path, seconds=100, **timelines):
    """Frees all in the last tenth of its run."""
    trace = TraceBuilder()
    for name, shape in timelines.items():
        trace.follow(f"{name} < main", shape, 0, seconds * 0.9, steps=700)
        trace.follow(
            f"{name} < main", lambda x: shape(1) * (1 - x), seconds * 0.9, seconds, steps=20
        )
    return trace.write(tmp_path, seconds)


@pytest.mark.parametrize("name", GROWING)
def test_lasting_growth_is_steady_even_if_freed_at_exit(name, tmp_path):
    path = program(tmp_path, grow=shapes.scaled(GROWING[name], MiB))
    assert rows(answer("growth", path), "kind") == [("grow", "steady")]


@pytest.mark.parametrize("name", NOT_GROWING)
def test_a_larger_innocent_ranks_below_a_slow_leak_or_not_at_all(name, tmp_path):
    innocent = shapes.scaled(NOT_GROWING[name], GiB)
    path = program(tmp_path, innocent=innocent, leak=shapes.scaled(shapes.steady, MiB))
    first, *others = rows(answer("growth", path), "kind")
    assert first == ("leak", "steady") and ("innocent", "steady") not in others


@pytest.mark.parametrize("seconds", [0.02, 100, 600_000])
def test_the_rate_and_the_time_left_follow_from_the_timeline(seconds, tmp_path):
    path = program(tmp_path, seconds, leak=lambda x: x * 90 * MiB, table=lambda x: 10 * MiB)
    growth = answer("growth", path, "--limit", "1100M")
    assert growth["chains"][0]["bytes_per_second"] == pytest.approx(100 * MiB / seconds, rel=0.04)
    assert growth["seconds_left"] == pytest.approx(10 * seconds, rel=0.04)
    assert "Time left" in text("growth", path, "--limit", "1100M")


def test_without_growth_there_is_no_time_left_to_tell(tmp_path):
    growth = answer("growth", program(tmp_path, table=lambda x: MiB), "--limit", "1G")
    assert (growth["chains"], growth["seconds_left"]) == ([], None)


def test_a_window_finds_growth_that_later_stopped(tmp_path):
    path = program(tmp_path, cache=shapes.scaled(shapes.filling(0.3), MiB))
    assert rows(answer("growth", path, "--to", 25), "kind") == [("cache", "steady")]


@pytest.mark.parametrize("samples, least_found", [(30, 0.8), (200, 0.98)])
def test_a_leak_is_found_from_few_samples(samples, least_found):
    arrivals = np.random.default_rng(1).poisson(samples / CELLS, (2000, CELLS))
    assert (
        fit_trends(arrivals.cumsum(axis=1) * 8192.0, BUSY, True, 8192).steady.mean() > least_found
    )


@pytest.mark.parametrize("turnover", [0.02, 0.1, 1])
@pytest.mark.parametrize("samples", [30, 3000])
def test_sampling_noise_in_a_full_cache_is_rarely_taken_for_growth(samples, turnover):
    generator = np.random.default_rng(2)
    levels = [generator.poisson(samples, 2000)]
    for _ in range(CELLS - 1):
        survivors = generator.binomial(levels[-1], 1 - turnover)
        levels.append(survivors + generator.poisson(samples * turnover, 2000))
    assert fit_trends(np.array(levels).T * 8192.0, BUSY, True, 8192).steady.mean() < 0.01
