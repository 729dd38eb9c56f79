"""Java, Node.js and Rust. Each program runs threads and a child, and holds 40 MB from malloc."""
from pathlib import Path

import pytest

from tests.hazards.harness import held, summary, without_our_lines
from tests.support import functions, run

PROGRAMS = Path(__file__).parent / "programs"
HELD_BYTES = 40_000_000


@pytest.fixture(scope="module", params=["java", "node", "rust"])
def runtime(request, tmp_path_factory):
    """The command, and a part of a name that the chain of the 40 MB has."""
    if request.param == "java":
        return ["java", PROGRAMS / "Words.java"], "libjvm.so"
    if request.param == "node":
        return ["node", PROGRAMS / "words.js"], "node"
    binary = tmp_path_factory.mktemp("rust") / "words"
    run("rustc", "-O", "-g", "--edition=2021", PROGRAMS / "words.rs", "-o", binary)
    return [binary], "words::hold_buffers"


def test_the_output_is_the_same_and_native_memory_is_attributed(runtime, traced, mode):
    command, culprit = runtime
    expected = run(*command)
    result = traced(*command, mode=mode)
    assert result.stdout == expected.stdout and "child" in result.stdout
    assert without_our_lines(result.stderr) == expected.stderr.splitlines()
    assert "untraced" not in result.stderr

    largest = max(result.traces, key=lambda trace: summary(trace)["peak_bytes"])
    assert summary(largest)["complete"]
    chain = held(largest, "peak")["chains"][0]
    # Interpreted and compiled callers can split it between chains.
    assert chain["bytes"] >= HELD_BYTES / 2
    names = [*functions(chain), *(frame["module"] for frame in chain["frames"])]
    assert any(culprit in name for name in names if name)


def test_with_jit_a_compiled_java_method_names_its_chain(traced):
    result = traced("java", "-Xbatch", PROGRAMS / "Frames.java", flags=["--jit"])
    (row,) = result.ask("peak", "--group-by", "function", "--top", "1")["chains"]
    assert functions(row) == ["Frames.remember"]
    assert not Path(f"/tmp/perf-{int(result.stdout)}.map").exists()
