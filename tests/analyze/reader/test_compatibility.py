"""A trace that release 0.1.0 wrote of programs/kept.c. It is never recorded anew: every later
release must give these answers about it."""
from pathlib import Path

from tests.analyze.asking import answer, rows

KEPT = Path(__file__).with_name("version-1.bfm")


def test_its_summary():
    summary = answer("summary", KEPT)
    expected = {"program": "kept", "mode": "exact", "complete": True, "exit_status": 3}
    expected |= {"peak_bytes": 3_150_000, "end_bytes": 3_100_000, "allocations": 601}
    assert {name: summary[name] for name in expected} == expected


def test_its_chains_and_their_inlined_frames():
    peak = answer("peak", KEPT)
    assert rows(peak) == [
        ("load_table", 3_000_000),
        ("lose_list", 100_000),
        ("use_scratch", 50_000),
    ]
    frames = peak["chains"][0]["frames"][:2]
    assert [(f["function"], Path(f["file"]).name, f["line"]) for f in frames] == [
        ("load_table", "kept.c", 11),
        ("main", "kept.c", 34),
    ]


def test_its_mark_scan_churn_and_mapping():
    assert rows(answer("at", KEPT, "loaded")) == [("load_table", 3_000_000)]
    assert rows(answer("leaks", KEPT), "kind") == [
        ("lose_list", "lost"),
        ("load_table", "reachable"),
    ]
    assert rows(answer("churn", KEPT), "allocations")[0] == ("use_scratch", 500)
    assert rows(answer("peak", KEPT, "--memory", "mapped")) == [("main", 1 << 20)]
