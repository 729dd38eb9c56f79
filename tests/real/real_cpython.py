"""CPython's own tests of what a tracer could disturb have the same outcomes traced."""
import shutil
from xml.etree import ElementTree

import pytest

from tests.support import BFM, MODES, run

OF_THE_SYSTEM = "threading thread fork1 wait4 subprocess signal mmap ctypes os posix".split()
OF_THE_INTERPRETER = "gc frame generators asyncio tracemalloc dict list tuple weakref".split()
SUITES = OF_THE_SYSTEM + OF_THE_INTERPRETER


def outcomes(suite, directory, *wrapper):
    """{test: "passed", "skipped", "failure" or "error"}"""
    directory.mkdir()
    report = directory / "report.xml"
    command = ["/usr/bin/python3", "-m", "test", f"test_{suite}", "--junit-xml", report]
    run(*wrapper, *command, cwd=directory, check=False, timeout=900)
    return {
        case.get("name"): next(
            (part.tag for part in case if part.tag in ("skipped", "failure", "error")), "passed"
        )
        for case in ElementTree.parse(report).iter("testcase")
    }


@pytest.fixture(scope="module", params=SUITES)
def untraced(request, tmp_path_factory):
    return request.param, outcomes(request.param, tmp_path_factory.mktemp("cpython") / "untraced")


@pytest.mark.parametrize("mode", MODES)
def test_every_test_has_the_same_outcome(untraced, mode, tmp_path):
    suite, expected = untraced
    traces = tmp_path / "traces"
    found = outcomes(suite, tmp_path / "traced", BFM, "run", "--mode", mode, "-o", traces)
    assert "passed" in expected.values()
    assert {name: outcome for name, outcome in found.items() if expected.get(name) != outcome} == {}
    assert found.keys() == expected.keys()
    assert list(traces.glob("python3.*.bfm"))
    shutil.rmtree(traces)
