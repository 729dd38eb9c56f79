"""Each kind of trouble at any size and length, and the shapes that only resemble one."""
import pytest

from tests.analyze import shapes
from tests.analyze.asking import answer, text, troubles
from tests.analyze.timelines.traces import with_time_steps
from tests.analyze.tracebuilder import MAPPED, KiB, MiB, TraceBuilder


@pytest.fixture(params=[(0.03, 8 * MiB), (36_000, 1 << 40)], ids=["30ms-8MiB", "10h-1TiB"])
def program(request, tmp_path):
    """program(NAME=SHAPE...): all is freed at the end but the functions named in `unfreed`."""
    seconds, size = request.param

    def write(unfreed=(), records=None, ending="exit", **timelines):
        trace = TraceBuilder()
        for name, shape in timelines.items():
            trace.follow(f"xmalloc < {name} < main", shapes.scaled(shape, size), 0, seconds * 0.99)
            if name not in unfreed:
                trace.hold(f"xmalloc < {name} < main", 0, at=seconds)
        for step in range(100 if records else 0):
            trace.layers(seconds * step / 100, records=int(records(step / 99) * size))
        return trace.write(tmp_path, seconds, ending)

    return write


def test_a_leak_of_two_percent_beside_a_table(program):
    path = program(table=shapes.between(0), drip=lambda x: x / 50, unfreed=["drip"])
    assert troubles(path)[0] == ("leak", "drip")


def test_a_block_left_behind_by_a_tidy_program(program):
    path = program(work=shapes.sawtooth(5), forgot=lambda x: 0.05, unfreed=["forgot"])
    assert troubles(path) == [("unfreed", "forgot")]


def test_a_leak_in_three_rounds_that_makes_all_the_memory(program):
    rounds = [shapes.ramp(at, at + 0.03) for at in (0, 0.35, 0.7)]
    path = program(per_file=lambda x: sum(r(x) for r in rounds), unfreed=["per_file"])
    assert troubles(path) == [("unfreed", "per_file")]
    assert "piled up in rounds" in text("summary", path)


def test_rounds_alone_do_not_accuse_one_of_several_that_keep_their_memory(program):
    rounds = [shapes.ramp(at, at + 0.03) for at in (0, 0.35, 0.7)]
    kept = {"pool": lambda x: sum(r(x) for r in rounds), "names": lambda x: 2}
    assert "unfreed" not in dict(troubles(program(**kept, rows=lambda x: 2, unfreed=list(kept))))


def test_the_all_clear_does_not_vouch_for_what_was_never_freed(program):
    assert "--leaks" in text("summary", program(table=shapes.filling(0.7), unfreed=["table"]))
    assert "No sign of trouble.\n" in text("summary", program(table=shapes.filling(0.7)))


def test_growth_freed_at_exit_beside_a_larger_cache(program):
    path = program(cache=shapes.saturating(0.05), sessions=lambda x: x / 10)
    assert troubles(path) == [("growth", "sessions")]


def test_growth_of_a_killed_program_is_not_called_a_leak(program):
    path = program(sessions=shapes.steady, unfreed=["sessions"], ending="signal")
    assert troubles(path) == [("growth", "sessions")]
    assert "was killed" in text("summary", path) and not answer("summary", path)["complete"]


def test_an_obsolete_table_under_a_later_phase(program):
    path = program(raw=shapes.filling(0.2), solve=shapes.ramp(0.5, 0.8))
    assert troubles(path) == [("obsolete", "raw")]


def test_an_obsolete_table_is_not_hidden_by_a_small_leak(program):
    phases = {"raw": shapes.filling(0.2), "solve": shapes.ramp(0.5, 0.8)}
    path = program(**phases, drip=lambda x: x / 20, unfreed=["drip"])
    assert troubles(path) == [("leak", "drip"), ("obsolete", "raw")]


def test_a_table_is_not_blamed_for_a_late_leak_on_top_of_it(program):
    path = program(table=shapes.between(0), drip=lambda x: max(x - 0.7, 0), unfreed=["drip"])
    assert troubles(path) == [("unfreed", "drip")]


def test_a_spike_is_blamed_on_who_made_it_not_on_who_holds_most(program):
    path = program(table=shapes.between(0), export=lambda x: shapes.between(0.6, 0.61)(x) / 2)
    assert troubles(path) == [("spike", "export")]


def test_a_long_spike_between_a_calm_start_and_a_calm_end(program):
    path = program(table=lambda x: 0.05, export=shapes.between(0.25, 0.75))
    assert troubles(path) == [("spike", "export")]


@pytest.mark.parametrize("step", range(8))
def test_a_spike_is_measured_wherever_the_time_step_of_its_rise_lies(step, tmp_path):
    start = 0.5 + step / 2000
    rise, fall = (start, start + 0.007), (start + 0.05, start + 0.051)
    trace = TraceBuilder().hold("table", MiB, at=0)
    trace.hold("export", 30 * MiB, at=start + 0.001).hold("export", 0, at=fall[1])
    steps = [(chain, 0, 0, MiB, MiB, MiB) for chain in (0, "table")]
    for chain, low in [(0, MiB), ("export", 0)]:
        high = low + 30 * MiB
        steps += [(chain, *rise, high, low, high), (chain, *fall, low, low, high)]
    found = answer("summary", with_time_steps(trace, tmp_path, 1, steps))["findings"]
    (finding,) = [finding for finding in found if finding["kind"] == "spike"]
    assert finding["bytes"] == 30 * MiB
    assert finding["lasted_seconds"] == pytest.approx(0.051)


def test_survivors_that_pin_page_records(program):
    path = program(
        headers=lambda x: min(x * 4, 1) if x < 0.3 else 0.1, records=shapes.filling(0.25)
    )
    assert troubles(path) == [("fragmentation", "headers")]


def test_survivors_are_blamed_when_another_function_left_the_holes(program):
    fill = shapes.filling(0.25)
    path = program(keep=shapes.scaled(fill, 0.1), temp=lambda x: fill(x) * (x < 0.3), records=fill)
    assert troubles(path) == [("fragmentation", "keep")]


@pytest.mark.parametrize(
    "timelines",
    [
        {"cache": shapes.saturating(0.08), "log": shapes.scaled(shapes.sawtooth(12), 0.3)},
        {"table": shapes.between(0), "batch": shapes.sawtooth(4)},
        {"table": shapes.between(0.01), "cache": shapes.filling(0.3)},
        {"table": shapes.filling(0.1), "unfreed": ["table"]},
        {"read": shapes.between(0, 0.4), "solve": shapes.between(0.4, 0.8)},
        {"tree": lambda x: min(x * 5, 1, (1 - x) * 2.5), "records": shapes.filling(0.2)},
        {"setup": lambda x: 0.01, "solve": lambda x: min(shapes.ramp(0.3, 0.8)(x), (1 - x) * 5)},
        {
            "keys": shapes.filling(0.1),
            "rows": lambda x: shapes.filling(0.1)(x) + shapes.ramp(0.8, 0.9)(x) * 0.8,
        },
        {"tiny": lambda x: 0.25, "records": lambda x: 1},
    ],
    ids="server batches warm-up untidy phases teardown late-phase one-phase rounded-up".split(),
)
def test_a_healthy_program_raises_no_alarm(program, timelines):
    path = program(**timelines)
    assert troubles(path) == []
    assert "No sign of trouble" in text("summary", path)


def test_a_program_too_small_to_matter_raises_no_alarm(tmp_path):
    trace = TraceBuilder().follow("names", lambda x: x * 4 * KiB, 0, 1)
    assert troubles(trace.write(tmp_path, seconds=1)) == []


def test_a_scan_turns_suspicion_into_a_verdict(tmp_path):
    trace = TraceBuilder().follow("sessions", lambda x: x * MiB, 0, 1).hold("token", 64, at=0)
    path = trace.scan(1, {"token": 64}).write(tmp_path, seconds=1)
    assert troubles(path) == [("lost", "token"), ("growth", "sessions")]


def test_a_leak_is_found_when_it_is_spread_over_many_chains(tmp_path):
    trace = TraceBuilder()
    for caller in range(200):
        trace.hold(f"make < caller{caller}", 10 * KiB, at=caller / 200)
    assert troubles(trace.write(tmp_path, seconds=1)) == [("leak", "make")]


def test_a_leak_is_found_when_its_function_also_serves_a_larger_saw(tmp_path):
    trace = TraceBuilder().follow("make < batch", shapes.scaled(shapes.sawtooth(5), 20 * MiB), 0, 1)
    path = trace.follow("make < on_error", lambda x: x * MiB, 0, 1).write(tmp_path, seconds=1)
    assert "Likely leak: make, called by on_error," in text("summary", path)


def arena(functions):
    """A program whose functions each keep 16 MiB of mappings."""
    trace = TraceBuilder()
    for number in range(functions):
        trace.hold(f"make{number} < main", 16 * MiB, at=0, blocks=8, memory=MAPPED)
    return trace


@pytest.mark.parametrize("functions, kind", [(1, "leak"), (8, "growth")])
def test_never_freed_means_a_leak_only_where_it_is_not_the_habit(functions, kind, tmp_path):
    trace = arena(functions).follow("grow", lambda x: x * 9 * MiB, 0, 1, memory=MAPPED)
    assert troubles(trace.write(tmp_path, seconds=1)) == [(kind, "grow")]


@pytest.mark.parametrize("functions, expected", [(4, [("leak", "unlucky")]), (8, [])])
def test_a_few_chunks_of_an_arena_make_no_trend(functions, expected, tmp_path):
    trace = arena(functions)
    for chunks in range(1, 6):
        trace.hold("unlucky", chunks * MiB, at=chunks / 5.5, blocks=chunks, memory=MAPPED)
    assert troubles(trace.write(tmp_path, seconds=1)) == expected


def test_one_buffer_that_keeps_growing_is_no_leak(tmp_path):
    trace = TraceBuilder().follow("log", lambda x: x * MiB, 0, 1, blocks=1)
    assert troubles(trace.write(tmp_path, seconds=1)) == [("growth", "log")]


@pytest.mark.parametrize(
    "guilty, innocent, expected",
    [
        (lambda x: x / 9, shapes.between(0), "Likely leak: grab, called by guilty,"),
        (shapes.filling(0.2), shapes.ramp(0.7, 0.9), "obsolete data: grab, called by guilty,"),
        (shapes.between(0.5, 0.52), shapes.between(0), "spike: grab, called by guilty,"),
    ],
)
def test_a_wrapper_of_any_name_does_not_hide_its_callers(guilty, innocent, expected, tmp_path):
    trace = TraceBuilder().follow("grab < guilty < main", shapes.scaled(guilty, 9 * MiB), 0, 1)
    trace.follow("grab + innocent < main", shapes.scaled(innocent, 8 * MiB), 0, 1)
    path = trace.write(tmp_path, seconds=1)
    assert expected in text("summary", path)
    for question in ("summary", "peak"):
        assert text(question, path).splitlines()[0].endswith(("guilty via grab", "cent via grab"))


def test_a_leak_of_mappings_shows_without_being_asked_for(tmp_path):
    trace = TraceBuilder().hold("table", MiB, at=0)
    trace.follow("map_file", lambda x: x * 100 * MiB, 0, 1, memory=MAPPED)
    assert troubles(trace.write(tmp_path, seconds=1)) == [("leak", "map_file")]


def test_the_summary_has_the_fields_that_scripts_read(tmp_path):
    trace = TraceBuilder("sqlite3", mode="page").hold("f", 1000, at=1, blocks=12).hold("f", 0, at=2)
    summary = answer("summary", trace.layers(1, rss=2000).write(tmp_path, seconds=3.2))
    expected = {"program": "sqlite3", "pid": 41, "mode": "page", "complete": True, "seconds": 3.2}
    expected |= {"peak_bytes": 1000, "end_bytes": 0, "allocations": 12, "rss_peak_bytes": 2000}
    assert {name: summary[name] for name in expected} == expected


def test_a_pattern_also_narrows_the_count_of_allocations(tmp_path):
    trace = TraceBuilder().hold("f", 1000, at=1, blocks=12).hold("g", 1000, at=1, blocks=5)
    assert answer("summary", trace.write(tmp_path, 2), "--focus", "^g$")["allocations"] == 5
