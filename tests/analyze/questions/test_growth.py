import numpy as np
import pytest

from bfm.questions.trend import Trend, fit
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


@pytest.mark.parametrize("last_step", [0.52, 0.6, 0.75, 0.9, 0.99])
def test_a_doubling_vector_grows_as_fast_as_its_contents(last_step, tmp_path):
    path = program(tmp_path, record=shapes.scaled(shapes.doubling(last_step), 100 * MiB))
    (row,) = answer("growth", path)["chains"]
    assert row["bytes_per_second"] == pytest.approx(50 * MiB / (90 * last_step), rel=0.15)


def test_the_time_left_needs_no_flag_where_the_limit_is_known(tmp_path):
    trace = TraceBuilder(memory_limit_bytes=1100 * MiB, machine_memory_bytes=8 * GiB).with_ages()
    trace.follow("leak", lambda x: x * 90 * MiB, 0, 90).layers(89, rss=100 * MiB)
    path = trace.write(tmp_path, 90, ending="signal", code=15)
    assert answer("growth", path)["seconds_left"] == pytest.approx(1000, rel=0.04)
    for question in ("growth", "summary"):
        assert "the cgroup's limit of 1.07 GiB" in " ".join(text(question, path).split())


@pytest.mark.parametrize("samples, least_found", [(30, 0.8), (200, 0.98)])
def test_a_leak_is_found_from_few_samples(samples, least_found):
    arrivals = np.random.default_rng(1).poisson(samples / 24, (2000, 24))
    fits = fit(arrivals.cumsum(axis=1) * 8192.0, np.full(2000, 23), np.ones(24, dtype=bool), 8192)
    assert (fits.trend == Trend.STEADY).mean() > least_found


@pytest.mark.parametrize("turnover", [0.02, 0.1, 1])
@pytest.mark.parametrize("samples", [30, 3000])
def test_sampling_noise_in_a_full_cache_is_rarely_taken_for_growth(samples, turnover, tmp_path):
    generator, trace = np.random.default_rng(2), TraceBuilder(mode="page")
    levels = generator.poisson(samples, 200)
    for second in range(64):
        levels = generator.binomial(levels, 1 - turnover)
        levels += generator.poisson(samples * turnover, 200)
        for cache, level in enumerate(levels):
            trace.hold(f"cache{cache}", level * 8192, at=second)
    listed = answer("growth", trace.write(tmp_path, 64), "--top", 0)["chains"]
    assert sum(row["kind"] == "steady" for row in listed) <= 2
