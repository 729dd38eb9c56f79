import numpy as np
import pytest

from bfm.model.tree import CallTree
from tests.analyze.asking import answer, rows
from tests.analyze.tracebuilder import TraceBuilder

LIBC = "@/usr/lib/x86_64-linux-gnu/libc.so.6"
LIBZ = "@/usr/lib/x86_64-linux-gnu/libz.so.1"


@pytest.mark.parametrize("reach", [1, 5, 100_000])
def test_sums_along_paths_equal_those_of_a_simple_walk(reach):
    generator, count = np.random.default_rng(reach), 40_000
    parent = np.maximum(np.arange(count) - generator.integers(1, reach + 1, count), 0)
    values = generator.integers(0, 1000, count)
    expected = [0]
    for node in range(1, count):
        expected.append(expected[parent[node]] + values[node])
    assert CallTree(parent, parent, None).along_paths(values, np.add).tolist() == expected


@pytest.mark.parametrize(
    "chain, site",
    [
        ("xmalloc u.c:1 + load db.c:2 < main", "load"),
        ("push /usr/include/c++/12/bits/vector.h:9 < load < main", "load"),
        (f"_IO_file_doallocate {LIBC} < fgets {LIBC} < load < main", "load"),
        (f"deflateInit {LIBZ} < pack < main", "pack"),
        (f"deflateInit {LIBZ} < start_thread {LIBC}", "deflateInit"),
        (f"setlocale {LIBC} < __libc_start_main {LIBC} < _start", "setlocale"),
        (f"strdup {LIBC} < ? < __libc_start_main {LIBC} < _start", None),
        ("xmalloc < _start", "xmalloc"),
    ],
)
def test_a_chain_is_named_by_the_users_own_frame(chain, site, tmp_path):
    path = TraceBuilder().hold(chain, 5, at=0).write(tmp_path, seconds=1)
    for grouping in ("chain", "function"):
        assert rows(answer("peak", path, "--group-by", grouping)) == [(site, 5)]


def test_the_libraries_of_an_installed_program_are_its_own(tmp_path):
    trace = TraceBuilder(executable="/usr/bin/gzip").hold(f"deflateInit {LIBZ} < main", 5, at=0)
    assert rows(answer("peak", trace.write(tmp_path, seconds=1))) == [("deflateInit", 5)]
