import random

import pytest

from tests.analyze.asking import answer, command, refusal, rows, text
from tests.analyze.tracebuilder import MAPPED, KiB, MiB, TraceBuilder

LOAD = "xmalloc u.c:3 < load /src/db.c:88 < open_db /src/db.c:5 < main m.c:2"
RELOAD = "xmalloc u.c:3 < load /src/db.c:90 < reload /src/db.c:7 < main m.c:3"
SOLVE = "solve s.c:10 @/opt/libsolve.so.1 < main m.c:4"


@pytest.fixture
def path(tmp_path):
    trace = TraceBuilder().hold(LOAD, 60 * MiB, at=1, blocks=1).hold(RELOAD, 10 * MiB, at=2)
    trace.mark("loaded", 2.5).hold(None, KiB, at=2.6).hold(SOLVE, 30 * MiB, at=41)
    trace.hold(LOAD, 0, at=50).hold(SOLVE, 40 * MiB, at=60).mark("loaded", 65)
    trace.hold(SOLVE, MiB, at=70).hold("map_file f.c:1 < main", 7 * MiB, at=3, memory=MAPPED)
    trace.layers(40, rss=120 * MiB, records=45 * MiB, large=60 * MiB, free=3 * MiB)
    return trace.write(tmp_path, seconds=90)


def test_the_peak_leads_with_the_answer(path):
    assert text("peak", path).startswith("Peak 100 MiB at 41.0s; 60% held by load (db.c:88)\n")


def test_frames_run_outward_with_null_for_what_is_unknown(tmp_path):
    path = TraceBuilder().hold("f a.c:1 + g a.c:2 < ?", 5, at=0).write(tmp_path, seconds=1)
    frames = answer("peak", path)["chains"][0]["frames"]
    assert [(f["function"], f["file"], f["line"], f["module"], f["inlined"]) for f in frames] == [
        ("f", "a.c", 1, "/home/user/app", True),
        ("g", "a.c", 2, "/home/user/app", False),
        (None, None, None, "/home/user/app", False),
    ]


def test_the_peak_tells_since_when_each_chain_lay_unchanged(path):
    since = rows(answer("peak", path, "--top", 3), "held_since_seconds")
    assert since == [("load", 1), ("solve", 41), ("load", 2)]


def test_a_small_restless_chain_does_not_hide_that_its_function_lay_still(tmp_path):
    trace = TraceBuilder().hold("load < a", 99 * MiB, at=1).hold("load < b", MiB, at=9)
    peak = answer("peak", trace.write(tmp_path, seconds=10), "--group-by", "function")
    assert rows(peak, "held_since_seconds") == [("load", 1)]


def test_the_parts_of_the_rss_add_up(path):
    parts = answer("peak", path)["rss"]
    assert parts["free_in_records_bytes"] == 5 * MiB - KiB
    assert parts.pop("rss_bytes") == 120 * MiB == sum(parts.values())


def test_memory_that_was_never_touched_is_not_resident(tmp_path):
    trace = TraceBuilder().hold("f", 100 * MiB, at=1).layers(1, rss=4 * MiB, large=100 * MiB)
    parts = answer("peak", trace.write(tmp_path, seconds=2))["rss"]
    assert (parts["rest_bytes"], parts["not_resident_bytes"]) == (0, 96 * MiB)


def test_blocks_rank_differently_from_bytes(path):
    assert rows(answer("peak", path, "--by", "blocks", "--top", 1)) == [("solve", 30 * MiB)]
    assert "only at the run's peak" in refusal("at", path, 10, "--by", "blocks")


def test_mappings_are_asked_about_apart(path):
    assert rows(answer("peak", path, "--memory", "mapped")) == [("map_file", 7 * MiB)]
    assert answer("peak", path, "--memory", "pool")["chains"] == []


@pytest.mark.parametrize(
    "when, total",
    [
        ("0", 0),
        ("1.5", 60 * MiB),
        ("45s", 100 * MiB + KiB),
        ("1m5s", 50 * MiB + KiB),
        ("peak", 100 * MiB + KiB),
        ("end", 11 * MiB + KiB),
        ("loaded", 50 * MiB + KiB),
        ("loaded#1", 70 * MiB),
    ],
)
@pytest.mark.parametrize("grouping", ["chain", "function", "line", "module"])
def test_at_any_instant_the_parts_add_up_to_the_total(path, when, total, grouping):
    held = answer("at", path, when, "--top", 0, "--group-by", grouping)
    assert held["total_bytes"] == total == sum(chain["bytes"] for chain in held["chains"])


def test_an_unknown_mark_lists_the_known_ones(path):
    assert "loaded" in refusal("at", path, "laoded")


def test_top_limits_the_chains_but_not_the_total(path):
    peak = answer("peak", path, "--top", 1)
    assert (len(peak["chains"]), peak["chain_count"], peak["total_bytes"]) == (
        1,
        4,
        100 * MiB + KiB,
    )
    assert "and 40.0 MiB in 3 more chains" in text("peak", path, "--top", 1)


def test_rows_are_functions_lines_or_modules_on_request(path):
    def top(grouping):
        chain = answer("peak", path, "--group-by", grouping)["chains"][0]
        (frame,) = chain["frames"]
        return frame["function"], frame["line"], chain["bytes"]

    assert top("function") == ("load", None, 70 * MiB)
    assert top("line") == ("load", 88, 60 * MiB)
    assert top("module") == (None, None, 70 * MiB)


@pytest.mark.parametrize(
    "arguments, mebibytes",
    [
        ("--focus reload", 10),
        ("--focus ^load$", 70),
        ("--focus open_db|solve", 90),
        ("--focus open_db --focus solve", 90),
        ("--focus *_db", 60),
        ("--focus db.c", 70),
        ("--focus /src/", 70),
        ("--focus libsolve", 30),
        ("--focus load --ignore reload", 60),
    ],
)
def test_patterns_pick_chains_by_any_frame(path, arguments, mebibytes):
    assert answer("peak", path, *arguments.split())["total_bytes"] == mebibytes * MiB


def test_ignoring_a_function_spares_the_file_that_is_named_after_it(tmp_path):
    trace = TraceBuilder("leak").hold("leak leak.c:1", 5, at=0).hold("keep leak.c:2", 3, at=0)
    assert rows(answer("peak", trace.write(tmp_path, 1), "--ignore", "leak")) == [("keep", 3)]


def test_a_pattern_that_matches_nothing_is_pointed_out(path):
    assert "matches 'laod'" in command("peak", path, "--focus", "laod").err


def test_a_window_has_its_own_peak(path):
    peak = answer("peak", path, "--from", 55, "--top", 2)
    assert (peak["at_seconds"], rows(peak)) == (60, [("solve", 40 * MiB), ("load", 10 * MiB)])
    assert answer("peak", path, "--to", "loaded#1")["total_bytes"] == 70 * MiB


def test_errors_of_chains_add_in_squares(tmp_path):
    trace = TraceBuilder(mode="page").hold("f < a", 18 * MiB, at=0).hold("f < b", 32 * MiB, at=0)
    path = trace.write(tmp_path, seconds=1)
    for when in ("peak", 0.5):
        assert rows(answer("at", path, when), "bytes_error") == [("f", 512 * KiB), ("f", 384 * KiB)]
    by_function = answer("peak", path, "--group-by", "function")
    assert rows(by_function, "bytes_error") == [("f", 640 * KiB)]
    assert "±1.2%" in text("peak", path)


def test_a_heap_too_small_to_sample_points_to_exact_mode(tmp_path):
    assert "--mode exact" in text("summary", TraceBuilder(mode="page").write(tmp_path, seconds=1))


def test_a_table_folds_recursion_and_json_keeps_every_chain(tmp_path):
    trace, generator = TraceBuilder(), random.Random(1)
    for depth in range(30):
        calls = [f"build t.c:{generator.choice([5, 6])}" for _ in range(depth)]
        trace.hold(" < ".join(["build t.c:3", *calls, "main"]), MiB, at=1)
    path = trace.write(tmp_path, seconds=2)
    assert text("peak", path).count("build (t.c:3) < main") == 1
    assert answer("peak", path)["chain_count"] == 30


def test_a_table_merges_chains_that_would_read_the_same(tmp_path):
    trace = TraceBuilder().hold("?1 < insert < ?2 < step", MiB, at=0)
    trace.hold("xmalloc < ?3 < insert < step", MiB, at=0).hold("insert < undo", MiB, at=0)
    table = text("peak", trace.write(tmp_path, seconds=1)).splitlines()[3:5]
    assert [line.split("  ")[0] for line in table] == ["2.00 MiB", "1.00 MiB"]


def test_a_module_without_symbols_is_named_with_the_remedy(tmp_path):
    shown = text("peak", TraceBuilder().hold("? @/opt/libx.so", MiB, at=0).write(tmp_path, 1))
    assert "No symbols for libx.so" in shown and "bfm symbolize" in shown


def test_churn_counts_what_was_freed_again(tmp_path):
    trace = TraceBuilder().hold("table", 100 * MiB, at=0, blocks=1)
    trace.follow("scratch", lambda x: 640 * (round(x * 200) % 2), 0, 1)
    path = trace.write(tmp_path, seconds=1)
    assert rows(answer("churn", path), "allocations") == [("scratch", 1000), ("table", 1)]
    assert rows(answer("churn", path, "--by", "bytes")) == [
        ("table", 100 * MiB),
        ("scratch", 64000),
    ]


def test_churn_says_why_it_has_no_window_and_what_does(tmp_path):
    path = TraceBuilder().hold("table", MiB, at=0).write(tmp_path, seconds=2)
    message = refusal("churn", path, "--from", 1)
    assert "only over the whole run" in message and "bfm diff" in message


def test_a_large_remainder_does_not_pass_for_the_rows_left_out(tmp_path):
    trace = TraceBuilder().hold("a", 3 * MiB, at=0).hold("b", MiB, at=0).hold(None, 9 * MiB, at=0)
    table = text("peak", trace.write(tmp_path, seconds=1), "--top", 1)
    assert "and 1.00 MiB in 1 more chain, and 9.00 MiB in chains too small to record" in table
