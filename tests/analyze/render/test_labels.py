import pytest

from bfm.model.trace import Trace
from bfm.render.labels import chain_labels
from tests.analyze.tracebuilder import TraceBuilder


@pytest.fixture
def labels(tmp_path):
    def of(*chains):
        builder = TraceBuilder()
        nodes = [builder.node(chain) for chain in chains]
        tree = Trace(builder.write(tmp_path, seconds=1)).tree
        return chain_labels([tree.chain(node) for node in nodes])

    return of


def test_wrappers_and_start_up_are_left_out(labels):
    chain = "xmalloc < load /src/db.c:88 < std::invoke < main < __libc_start_main < _start"
    assert labels(chain) == ["load (db.c:88) < main"]


def test_recursion_is_folded(labels):
    assert labels("walk t.c:1 < walk t.c:2 < walk t.c:3 < main") == ["walk (t.c:1) < main"]


def test_what_chains_share_is_folded_and_what_tells_them_apart_is_shown(labels):
    shared = "make m.c:1 < a < b < c < d"
    assert labels(f"{shared} < read < main", f"{shared} < write < main") == [
        "make (m.c:1) < a < b < ... < read",
        "make (m.c:1) < a < b < ... < write",
    ]


def test_a_line_is_shown_where_only_it_differs(labels):
    assert labels("make < main m.c:5", "make < main m.c:6") == [
        "make < main (m.c:5)",
        "make < main (m.c:6)",
    ]


def test_the_library_function_that_the_user_called_is_named(labels):
    chain = "window @/usr/lib/libz.so.1 < deflate @/usr/lib/libz.so.1 < pack p.c:3"
    assert labels(chain) == ["pack (p.c:3) via deflate"]


def test_a_stripped_frame_is_module_and_offset(labels):
    assert labels("? @/opt/libx.so") == ["libx.so+0x1010"]
