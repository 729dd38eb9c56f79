import numpy as np
import pytest

from bfm.model.trace import Trace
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
    assert CallTree(parent, parent, None, None).along_paths(values, np.add).tolist() == expected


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


def test_one_chain_and_all_at_once_are_named_alike(tmp_path):
    generator, trace = np.random.default_rng(3), TraceBuilder()
    modules = ["", " @/usr/lib/libz.so.1", " @/usr/lib/libc.so.6"]
    frames = [f"{name}{n}{m}" for name in ("f", "?") for n in range(4) for m in modules]
    frames += ["xmalloc", "_start", "f1 + f2", "xmalloc + f3"]
    for _ in range(500):
        trace.hold(" < ".join(generator.choice(frames, generator.integers(1, 9))), 1, at=0)
    tree = Trace(trace.write(tmp_path, 1)).tree
    for node in range(1, len(tree)):
        assert tree.rows(node)[tree.chain(node).site_index] == tree.site[node]


def test_a_stripped_program_is_not_named_by_a_library_far_above(tmp_path):
    chain = " < ".join([*(f"?{n}" for n in range(10)), "event_base_loop @/usr/lib/libevent.so.2"])
    trace = TraceBuilder(executable="/usr/bin/memcached").hold(chain, 100, at=0)
    assert rows(answer("peak", trace.write(tmp_path, 1))) == [(None, 100)]


def test_two_runs_agree_on_a_wrapper_that_only_one_shows_to_be_one(tmp_path):
    old, new = (TraceBuilder().hold("grab < load < main", 1000, at=0) for _ in range(2))
    for caller in range(4):
        new.hold(f"grab < user{caller} < main", 1, at=0)
    paths = old.write(tmp_path / "old", 1), new.write(tmp_path / "new", 1)
    assert {size for _, size in rows(answer("diff", *paths, "--group-by", "function"))} == {1}
