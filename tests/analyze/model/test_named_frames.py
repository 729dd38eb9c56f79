from tests.analyze.asking import answer, text
from tests.analyze.tracebuilder import TraceBuilder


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
