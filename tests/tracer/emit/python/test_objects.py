"""Small objects are seen, unless the user wants Python left alone."""
import json

import pytest

from tests.support import ROOT, run
from tests.support.pythons import SYSTEM

LINES = ROOT / "tests/tracer/emit/python/programs/lines.py"


@pytest.fixture(scope="module")
def expected(python):
    """By tracemalloc, the bytes of each line that holds more than 1%."""
    sizes = json.loads(run(python.path, "-X", "tracemalloc", LINES).stdout)
    return {int(line): size for line, size in sizes.items() if size > sum(sizes.values()) / 100}


@pytest.mark.parametrize("mode", ["page", "exact"])
def test_bytes_by_line_agree_with_tracemalloc(python, expected, mode, traced):
    answer = traced(python.path, LINES, mode=mode).ask(
        "at", "end", "--group-by", "line", "--top", 40
    )
    rows = {
        c["frames"][0]["line"]: c for c in answer["chains"] if c["frames"][0]["file"] == str(LINES)
    }
    assert len(expected) >= 8
    for line, size in expected.items():
        margin = max(size / 50, 5 * rows[line]["bytes_error"])
        assert rows[line]["bytes"] == pytest.approx(size, abs=margin), f"line {line}"


def test_the_environment_has_no_setting_for_python(traced):
    command = [SYSTEM, "-c", "import os; print([n for n in os.environ if 'PYTHON' in n])"]
    assert traced(*command).stdout == run(*command).stdout


def test_no_python_leaves_frames_and_allocator_alone(traced):
    command = [SYSTEM, "-c", "import sys; print(sys.getallocatedblocks() > 0)"]
    result = traced(*command, flags=["--no-python"], env={"PYTHONMALLOC": None})
    assert result.stdout == "True\n"
    assert not any(f["language"] for c in result.ask("peak")["chains"] for f in c["frames"])


@pytest.mark.parametrize("allocator", ["pymalloc", "debug", "malloc_debug"])
def test_an_allocator_that_the_user_chose_stays(python, allocator, traced):
    command = [python.path, "-c", "import sys; print(sys.getallocatedblocks() > 0)"]
    chosen = {"PYTHONMALLOC": allocator}
    assert traced(*command, env=chosen).stdout == run(*command, env=chosen).stdout


def test_a_kept_container_is_not_charged_to_the_line_that_last_dropped_one(python, traced):
    result = traced(python.path, LINES.with_name("recycled.py"), mode="exact")
    chains = result.ask("at", "end", "--group-by", "function", "--top", "0")["chains"]
    blocks = {chain["frames"][0]["function"]: chain["blocks"] for chain in chains}
    tables_of_keys = 20000 if python.minor >= 11 else 0
    assert blocks["keep_dict"] == pytest.approx(20000 + tables_of_keys, abs=100)
    assert blocks["keep_list"] == pytest.approx(40000, abs=100)
    assert blocks["keep_tuple"] == pytest.approx(20000, abs=100)
    assert blocks.get("passing", 0) == pytest.approx(20000 - tables_of_keys, abs=100)
