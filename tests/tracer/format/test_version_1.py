"""A trace of format version 1 must open, with the same answers, in every later release.

Never write traces/version-1.bfm anew. It is of a made-up run of ten seconds: load_rows holds 10 MB
from the mark `loaded` to the end, handle_request keeps 100 blocks of 50 kB and loses 40 of them,
and format_reply frees 1,000 bytes at once each time.
"""
from pathlib import Path

from tests.support import ask, bytes_in

TRACE = Path(__file__).parent / "traces/version-1.bfm"


def test_the_summary_is_unchanged():
    expected = {
        "program": "app",
        "pid": 4242,
        "mode": "exact",
        "complete": True,
        "seconds": 10,
        "peak_bytes": 15_001_300,
        "end_bytes": 5_000_300,
        "allocations": 202,
    }
    summary = ask("summary", TRACE)
    assert {key: summary[key] for key in expected} == expected


def test_frames_keep_their_names_inlined_or_unknown():
    chains = ask("peak", TRACE)["chains"]
    assert [(frame["function"], frame["file"], frame["line"]) for frame in chains[0]["frames"]] == [
        ("new_row", "/src/app.c", 12),
        ("load_rows", "/src/app.c", 20),
        ("main", "/src/app.c", 90),
    ]
    unknown = chains[-1]["frames"][0]
    assert (unknown["function"], unknown["module"]) == (None, "/opt/app")


def test_marks_timelines_scans_and_other_memory_are_unchanged():
    assert ask("at", TRACE, "loaded")["total_bytes"] == 10_000_300
    assert 2_375_000 <= bytes_in(ask("at", TRACE, "5.04"), "handle_request") <= 2_625_000
    lost = [chain["bytes"] for chain in ask("leaks", TRACE)["chains"] if chain["kind"] == "lost"]
    assert lost == [2_000_000]
    assert bytes_in(ask("peak", TRACE, "--memory", "mapped"), "map_input") == 8 << 20
    assert bytes_in(ask("peak", TRACE, "--memory", "pool"), "pool_node") == 48
