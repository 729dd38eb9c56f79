"""The benchmark itself, at a size too small to measure anything."""
import sys

from tests.bench.heap.report import targets
from tests.bench.measure import Sample
from tests.support import BUILD, ROOT, run


def test_every_kind_of_pattern_runs_and_is_reported(tmp_path):
    rows = r"finkler (1|3|5|8|20|25) |pairs 64|small$|100 buf|produ|worst|false|larson 2|recycle 8"
    rows += r"|at 1 MB|10\^3|idle|short"
    command = [sys.executable, "-m", "tests.bench.heap.run", "--keep", tmp_path / "runs.json"]
    options = ["--scale", 0.01, "--repeats", 1, "--against", "glibc$", "--earlier", BUILD]
    report = run(*command, *options, "--only", rows, cwd=ROOT).stdout
    for title in ("Peak RSS", "Pattern 25", "p99.9", "utilisation", "Miss rates", "Targets"):
        assert title in report
    assert "bfm time / the earlier build's" in report
    from_the_file = run(*command, *options, "--only", "^$", cwd=ROOT).stdout
    assert table_lines(from_the_file) == table_lines(report)


def table_lines(report):
    return [line for line in report.splitlines() if line.startswith("|")]


def runs(**seconds):
    return {name: [Sample(time, time, 100_000_000, b"", b"")] for name, time in seconds.items()}


def test_targets_compare_with_the_best_peer_overall_and_the_fastest_on_each_pattern():
    patterns = {
        "a": runs(glibc=8, mimalloc=1, tcmalloc=2, bfm=1),
        "b": runs(glibc=1, mimalloc=16, tcmalloc=2, bfm=4),
    }
    mean, single, rss = ((what, round(value, 6)) for what, value, *_ in targets(patterns, {}))
    assert mean == ("time over 2 patterns, to the best peer's (tcmalloc)", 1)
    assert single == ("time of the worst pattern, to its fastest peer's (b)", 4)
    assert rss[1] == 0.92
