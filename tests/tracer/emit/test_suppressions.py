"""Suppressions on real traces, beside LeakSanitizer."""
import json
import re

import pytest

from tests.hazards.harness import printed
from tests.support import run, trace

SOURCE = "tests/tracer/emit/programs/suppressed.cpp"
ALL_LOST = 12870 + 3834 + 5364 + 964

SUPPRESSED_BYTES = {
    "nothing_at_all": 0,
    "vendor_node": 3 * 64 + 3070 + 5000 + 900,
    "own_node": 3834 + 5300 + 964,
    "malloc": 101 + 3834 + 5300 + 964,
    "calloc": 203 + 3 * 64 + 3070 + 5000 + 900,
    "realloc": 407 + 809,
    "operator new": 6421,
}


@pytest.fixture(scope="module")
def lost_with(compiled, tmp_path_factory):
    directory = tmp_path_factory.mktemp("suppressed")
    trace(directory, compiled(SOURCE, "-O0", "-Wl,-z,now"), mode="exact", flags=["--leaks"])
    return lambda file: json.loads(printed("leaks", directory, "--json", "--suppressions", file))[
        "lost_bytes"
    ]


@pytest.fixture(params=SUPPRESSED_BYTES)
def suppression(request, tmp_path):
    """A file, and the bytes that it should leave."""
    file = tmp_path / "suppressions"
    file.write_text(f"leak:{request.param}\n")
    return file, ALL_LOST - SUPPRESSED_BYTES[request.param]


def test_a_suppressed_block_takes_all_that_it_leads_to(lost_with, suppression):
    file, left = suppression
    assert lost_with(file) == left


def test_leak_sanitizer_leaves_the_same_bytes(compiled, suppression):
    file, left = suppression
    program = compiled(SOURCE, "-O0", "-fsanitize=leak")
    report = run(program, env={"LSAN_OPTIONS": f"suppressions={file}"}, check=False).stderr
    if "does not work under ptrace" in report:
        pytest.skip("LeakSanitizer cannot stop the program here")
    assert int(re.search(r"SUMMARY: \w+: (\d+) byte", report)[1]) == left
