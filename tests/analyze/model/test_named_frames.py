from tests.analyze.asking import answer, text, troubles
from tests.analyze.shapes import scaled, steady
from tests.analyze.tracebuilder import MiB, TraceBuilder


def test_a_named_frame_has_a_language_and_no_address(tmp_path):
    trace = TraceBuilder().hold("grow a.c:1 < embed app.py:9 @python", 5, at=0)
    native, python = answer("peak", trace.write(tmp_path, seconds=1))["chains"][0]["frames"]
    assert native["language"] is None
    assert python == {
        "function": "embed",
        "file": "app.py",
        "line": 9,
        "language": "python",
        "module": None,
        "offset": None,
        "inlined": False,
    }


def test_its_name_is_not_taken_for_a_template(tmp_path):
    trace = TraceBuilder().hold("load.<locals>.row app.py:3 @python", 5, at=0)
    assert "load.<locals>.row (app.py:3)" in text("peak", trace.write(tmp_path, seconds=1))


PACKAGE = "/usr/lib/python3/dist-packages/server/worker.py"
HANDLE = f"handle {PACKAGE}:5 @python < serve {PACKAGE}:2 @python < run {PACKAGE}:1 @python"


def test_the_users_trouble_comes_before_the_frameworks_objects_that_it_keeps(tmp_path):
    trace = TraceBuilder().with_ages()
    for site, size in (
        (f"environ {PACKAGE}:9", 3),
        (f"headers {PACKAGE}:8", 2),
        ("audit /srv/app.py:3", 1),
    ):
        trace.follow(f"{site} @python < {HANDLE}", scaled(steady, size * MiB), 0, 10)
    assert troubles(trace.write(tmp_path, 10, "signal", 15)) == [
        ("leak", "audit"),
        ("leak", "handle"),
    ]


def test_imports_are_one_row_unless_asked_for(tmp_path):
    trace = TraceBuilder()
    loader = ("_find_and_load", "<frozen importlib._bootstrap>", 1, "python")
    for name in ("tables", "patterns"):
        trace.hold([(name, f"/usr/lib/python3.11/{name}.py", 1, "python"), loader], MiB, at=0)
    path = trace.write(tmp_path, seconds=1)
    assert "100% held by (imports)" in text("peak", path)
    assert "tables (tables.py:1)" in text("peak", path, "--imports")
