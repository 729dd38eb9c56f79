"""`bfm run --jit` with Node.js. tests/real has Java."""
from pathlib import Path

from tests.support import ROOT, bfm

BODIES = ROOT / "tests/tracer/jit/programs/bodies.js"


def test_the_users_function_names_the_chain_and_no_file_is_left(traced, tmp_path):
    result = traced("sh", "-c", f"exec node {BODIES}", flags=["--jit"], cwd=tmp_path)
    (row,) = result.ask("peak", "--group-by", "line", "--top", "1")["chains"]
    (frame,) = row["frames"]
    assert (frame["function"], frame["file"], frame["line"]) == ("remember", str(BODIES), 3)
    assert row["bytes"] > 0.95 * 40_000_000
    assert "--jit" not in bfm("summary", result.directory).stdout
    assert not Path(f"/tmp/perf-{int(result.stdout)}.map").exists()
    assert list(tmp_path.iterdir()) == [result.directory]


def test_without_the_flag_the_summary_names_it(traced):
    summary = bfm("summary", traced("node", "-e", "0").directory).stdout
    assert "`bfm run --jit`" in " ".join(summary.split())


def test_the_users_own_options_stay_and_come_last(traced):
    given = {"NODE_OPTIONS": "--title=mine", "JAVA_TOOL_OPTIONS": "-Xss1m"}
    lines = traced("printenv", *given, flags=["--jit"], env=given).stdout.splitlines()
    assert [line.split()[-1] for line in lines] == list(given.values())
    assert all(len(line.split()) > 1 for line in lines)
