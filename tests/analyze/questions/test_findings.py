"""Each kind of finding at any size and length, its level, and what only resembles one."""
import pytest

from tests.analyze import shapes
from tests.analyze.asking import answer, findings, text, troubles
from tests.analyze.timelines.traces import with_time_steps
from tests.analyze.tracebuilder import MAPPED, STACK, GiB, KiB, MiB, TraceBuilder

KILLED = {"ending": "signal", "code": 15}


def words(path):
    return " ".join(text("summary", path).split())


@pytest.fixture(params=[(5, 64 * MiB), (36_000, 1 << 40)], ids=["5s-64MiB", "10h-1TiB"])
def program(request, tmp_path):
    """program(NAME=SHAPE...): a batch job frees all but the functions named in `unfreed`, and a
    service is ended by SIGTERM. The functions in `caches` keep replacing their oldest blocks."""
    seconds, size = request.param

    def write(service=False, unfreed=(), caches=(), records=None, **timelines):
        trace = TraceBuilder().with_ages()
        for name, shape in timelines.items():
            chain, shape = f"xmalloc < {name} < main", shapes.scaled(shape, size)
            trace.cache(chain, shape, 0, seconds * 0.99, turnover=0.02 * (name in caches))
            if name not in unfreed and not service:
                trace.hold(chain, 0, at=seconds)
        for step in range(100 if records else 0):
            trace.layers(seconds * step / 100, records=int(records(step / 99) * size))
        return trace.write(tmp_path, seconds, **(KILLED if service else {}))

    return write


def test_a_small_leak_beside_a_cache_that_turns_over(program):
    path = program(True, cache=shapes.filling(0.2), caches=["cache"], drip=lambda x: x / 200)
    assert troubles(path) == [("leak", "drip")]
    assert "the old ones stay" in words(path)


def test_a_cache_that_is_still_filling_is_no_trouble_if_it_turns_over(program):
    path = program(True, cache=shapes.steady, caches=["cache"])
    assert (findings(path)[0], troubles(path)) == (("growth", "cache"), [])


@pytest.mark.parametrize("consumed", [0.3, 0.7])
def test_a_queue_whose_consumer_is_too_slow_is_a_trouble(consumed, tmp_path):
    trace, held = TraceBuilder().with_ages(), 0
    for step in range(200):
        for change in (MiB, -consumed * MiB):
            trace.hold("enqueue", held := held + change, at=step / 20)
    (finding,) = answer("summary", trace.write(tmp_path, 10, **KILLED))["findings"]
    assert (finding["level"], finding["evidence"]) == ("trouble", "backlog")


def test_an_oom_kill_without_growth_is_blamed_on_the_largest_holder(tmp_path):
    trace = TraceBuilder(oom_killed=1, memory_limit_bytes=GiB).with_ages()
    trace.hold("index", 300 * MiB, at=0).hold("matrix", 700 * MiB, at=0)
    assert [name for _, name in troubles(trace.write(tmp_path, 10, "signal", 9))] == ["matrix"]


def test_workers_whose_trouble_is_named_at_different_depths_share_one_finding(tmp_path):
    for pid, in_parse in ((1, 6), (2, 20)):
        trace = TraceBuilder(pid=pid, run="one").with_ages()
        for name, size in (("parse", in_parse), ("reply", 3 if pid == 1 else 0.01)):
            chain = f"{name} < handle < serve < main"
            trace.follow(chain, shapes.scaled(shapes.steady, size * MiB), 0, 10)
        trace.write(tmp_path, 10, **KILLED)
    (finding,) = [f for f in answer("summary", tmp_path)["findings"] if f["level"] == "trouble"]
    assert (finding["function"], sorted(finding["pids"])) == ("parse", [1, 2])


@pytest.mark.parametrize("unfreed", [[], ["rows"]])
def test_the_growing_result_of_a_finished_job_is_a_fact(program, unfreed):
    path = program(table=shapes.between(0), rows=lambda x: x / 10, unfreed=unfreed)
    assert (findings(path)[0], troubles(path)) == (("growth", "rows"), [])
    assert "leak" not in words(path).replace("--leaks", "").replace(str(path), "").lower()


def test_growth_that_has_stopped_comes_before_a_larger_table(program):
    path = program(True, table=shapes.between(0), retry=shapes.scaled(shapes.ramp(0.2, 0.4), 0.5))
    assert findings(path)[0][1] == "retry"


@pytest.mark.parametrize(
    "info, ending, expected",
    [
        ({}, KILLED, "trouble"),
        ({"stop_signal": 15}, {}, "trouble"),
        ({}, {"ending": None}, "trouble"),
        ({}, {"ending": "signal", "code": 13}, "note"),
        ({}, {"code": 1}, "note"),
    ],
    ids="killed told-to-stop no-end closed-pipe failed".split(),
)
def test_growth_is_a_trouble_only_where_it_was_not_finished(info, ending, expected, tmp_path):
    trace = TraceBuilder(**info).with_ages().follow("sessions", lambda x: x * MiB, 0, 10)
    (finding,) = answer("summary", trace.write(tmp_path, 10, **ending))["findings"]
    assert (finding["level"], finding["pid"], finding["memory"]) == (expected, 41, "heap")


def test_the_oom_killer_is_named_with_the_limit_and_the_growth_that_called_it(tmp_path):
    trace = TraceBuilder(oom_killed=1, memory_limit_bytes=GiB).with_ages()
    trace.follow("rows", shapes.scaled(shapes.ramp(0.7, 1), GiB), 0, 1)
    path = trace.write(tmp_path, 1, "signal", 9)
    assert [function for _, function in troubles(path)] == ["rows"]
    assert "killed by the OOM killer" in words(path) and "limit is 1.00 GiB" in words(path)


@pytest.mark.parametrize("memory, label", [(MAPPED, "mapped"), (STACK, "stack")])
def test_every_kind_of_memory_is_examined_unasked(memory, label, tmp_path):
    trace = TraceBuilder().with_ages().hold("table", MiB, at=0)
    trace.follow("spawn", lambda x: x * 100 * MiB, 0, 10, memory=memory)
    first = answer("summary", trace.write(tmp_path, 10, **KILLED))["findings"][0]
    assert (first["kind"], first["function"], first["memory"]) == ("leak", "spawn", label)


def test_the_one_worker_that_leaks_stands_out_from_a_larger_healthy_one(tmp_path):
    for pid in range(1, 6):
        trace = TraceBuilder(pid=pid, run="one").with_ages().hold("table", 10 * MiB, at=0)
        trace.hold("report", 90 * MiB * (pid == 1), at=5).hold("report", 0, at=5.1)
        trace.follow("upload", lambda x: x * 20 * MiB * (pid == 3), 0, 10)
        trace.write(tmp_path, 10, **KILLED)
    first = answer("summary", tmp_path)["findings"][0]
    assert (first["level"], first["function"], first["pid"]) == ("trouble", "upload", 3)
    assert "in app (pid 3)" in text("growth", tmp_path).splitlines()[0].replace("\n", " ")
    said = words(tmp_path)
    assert said.index("Likely leak") < said.index("5 processes;") and "and 2 like it" in said


def test_a_block_left_behind_by_a_tidy_program(program):
    path = program(work=shapes.sawtooth(5), forgot=lambda x: 0.05, unfreed=["forgot"])
    assert ("unfreed", "forgot") in findings(path, level="note")


def test_the_all_clear_does_not_vouch_for_what_was_never_freed(program):
    assert "--leaks" in words(program(table=shapes.filling(0.1), unfreed=["table"]))
    said = words(program(table=shapes.filling(0.1)))
    assert "No sign of trouble in the heap" in said and "--leaks" not in said


@pytest.mark.parametrize("shape", [shapes.steady, shapes.saturating(0.4), shapes.ramp(0.3, 0.6)])
def test_the_all_clear_never_stands_above_a_row_of_growth(program, shape):
    path = program(True, cache=shape)
    assert answer("growth", path)["chains"] and "No sign of trouble" not in words(path)


def test_a_guess_at_obsolete_data_comes_after_what_made_the_peak(program):
    path = program(raw=shapes.filling(0.1), solve=lambda x: shapes.ramp(0.6, 0.8)(x) * (x < 0.85))
    found = findings(path)
    assert (found[0][1], found[-1], troubles(path)) == ("solve", ("obsolete", "raw"), [])


def test_a_table_is_not_blamed_for_a_leak_on_top_of_it(program):
    path = program(True, table=shapes.between(0), drip=shapes.steady)
    assert troubles(path) == [("leak", "drip")] and "obsolete" not in dict(findings(path))


def test_a_spike_is_blamed_on_who_made_it_not_on_who_holds_most(program):
    path = program(table=shapes.between(0), export=lambda x: shapes.between(0.6, 0.61)(x) / 2)
    assert findings(path)[0] == ("spike", "export")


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
    assert findings(path)[0] == ("fragmentation", "headers")


def test_survivors_are_blamed_when_another_function_left_the_holes(program):
    fill = shapes.filling(0.25)
    path = program(keep=shapes.scaled(fill, 0.1), temp=lambda x: fill(x) * (x < 0.3), records=fill)
    assert findings(path)[0] == ("fragmentation", "keep")


def test_the_holes_of_a_teardown_are_no_finding(program):
    path = program(tree=lambda x: min(x * 5, 1, (1 - x) * 2.5), records=shapes.filling(0.2))
    assert "fragmentation" not in dict(findings(path))


def test_holes_that_are_little_beside_the_rss_are_no_finding(tmp_path):
    trace = TraceBuilder().follow("nodes", lambda x: 12 * MiB if x < 0.2 else MiB, 0, 10)
    for second in range(10):
        trace.layers(second, rss=250 * MiB, records=12 * MiB)
    assert "fragmentation" not in dict(findings(trace.write(tmp_path, 10)))


@pytest.mark.parametrize("service", [False, True], ids=["job", "service"])
@pytest.mark.parametrize(
    "timelines",
    [
        {"cache": shapes.saturating(0.08), "log": shapes.scaled(shapes.sawtooth(12), 0.3)},
        {"table": shapes.between(0), "batch": shapes.sawtooth(4)},
        {"table": shapes.between(0.01), "cache": shapes.filling(0.3)},
        {"read": shapes.between(0, 0.4), "solve": shapes.between(0.4, 0.8)},
        {"setup": lambda x: 0.01, "solve": lambda x: min(shapes.ramp(0.3, 0.8)(x), (1 - x) * 5)},
        {"rows": lambda x: shapes.filling(0.1)(x) + shapes.ramp(0.8, 0.9)(x) * 0.8},
        {"tiny": lambda x: 0.25, "records": lambda x: 1},
    ],
    ids="server batches warm-up phases late-phase one-phase rounded-up".split(),
)
def test_a_healthy_program_has_no_trouble(program, timelines, service):
    path = program(service, **timelines)
    assert troubles(path) == [] and "fragmentation" not in dict(findings(path))


@pytest.mark.parametrize("size, seconds", [(4 * KiB, 10), (GiB, 1)], ids=["tiny", "starting"])
def test_growth_too_small_or_too_short_to_tell_is_no_trouble(size, seconds, tmp_path):
    trace = TraceBuilder().with_ages().follow("names", lambda x: x * size, 0, seconds)
    assert troubles(trace.write(tmp_path, seconds, **KILLED)) == []


def test_a_scan_tells_what_is_lost_from_what_is_kept(tmp_path):
    trace = TraceBuilder().with_ages().follow("sessions", lambda x: x * MiB, 0, 10)
    path = trace.hold("token", 64, at=0).scan(10, {"token": 64}).write(tmp_path, 10, **KILLED)
    assert troubles(path) == [("growth", "sessions"), ("lost", "token")]
    assert "still reachable" in words(path)


def test_a_lost_structure_is_one_finding_and_is_counted_once(tmp_path):
    trace = TraceBuilder().with_ages().follow("accept < main", lambda x: x * MiB, 0, 10)
    trace.follow("read < main", lambda x: x * 40 * MiB, 0, 10)
    lost = {"accept < main": MiB, "read < main": 40 * MiB}
    trace.scan(10, lost, hanging=[("accept < main", "read < main", 40 * MiB)])
    path = trace.write(tmp_path, 10)
    assert findings(path) == [("lost", "accept")] and "accept lost 41.0 MiB" in words(path)


def test_a_trace_without_ages_is_judged_by_its_timelines_and_says_so(tmp_path):
    path = TraceBuilder().follow("sessions", lambda x: x * MiB, 0, 10).write(tmp_path, 10, **KILLED)
    assert troubles(path) == [("growth", "sessions")]
    assert "timeline alone" in words(path) and "before BFM recorded ages" in words(path)


def test_the_summary_has_the_fields_that_scripts_read(tmp_path):
    trace = TraceBuilder("sqlite3", mode="page").hold("f", 1000, at=1, blocks=12).hold("f", 0, at=2)
    summary = answer("summary", trace.layers(1, rss=2000).write(tmp_path, seconds=3.2))
    expected = {"program": "sqlite3", "pid": 41, "mode": "page", "complete": True, "seconds": 3.2}
    expected |= {"peak_bytes": 1000, "end_bytes": 0, "allocations": 12, "rss_peak_bytes": 2000}
    assert {name: summary[name] for name in expected} == expected


def test_a_pattern_also_narrows_the_count_of_allocations(tmp_path):
    trace = TraceBuilder().hold("f", 1000, at=1, blocks=12).hold("g", 1000, at=1, blocks=5)
    assert answer("summary", trace.write(tmp_path, 2), "--focus", "^g$")["allocations"] == 5
