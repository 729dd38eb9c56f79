"""Chains have Python's frames in place of the interpreter's, wherever the code runs."""
import pytest

from tests.support import ROOT, ask, bfm, functions, run, trace
from tests.support.pythons import UNKNOWN

PROGRAMS = ROOT / "tests/tracer/emit/python/programs"
MIB = 1 << 20


def test_the_layout_is_that_of_the_headers(compiled, headers):
    assert run(compiled(PROGRAMS / "layout.c", *headers)).stdout == ""


@pytest.fixture(scope="module")
def chains(python, compiled, tmp_path_factory):
    library = compiled(PROGRAMS / "native.c", "-shared", "-fPIC")
    result = trace(tmp_path_factory.mktemp("places"), python.path, PROGRAMS / "places.py", library)
    return [c for c in result.ask("at", "end", "--top", "100")["chains"] if c["bytes"] >= MIB]


def through(chains, function):
    (chain,) = (chain for chain in chains if function in functions(chain))
    return chain


def test_a_frame_has_its_function_file_and_line(python, chains):
    method = "Table.__init__" if python.minor >= 11 else "__init__"
    frames = through(chains, method)["frames"]
    source = (PROGRAMS / "places.py").read_text().splitlines()
    assert [(f["function"], source[f["line"] - 1].strip()) for f in frames[:3]] == [
        ("hold", "kept.append(bytearray(SIZE))"),
        (method, "hold()"),
        ("<module>", "Table()"),
    ]
    assert {(f["file"], f["language"]) for f in frames[:3]} == {
        (str(PROGRAMS / "places.py"), "python")
    }
    assert not any(f["language"] or "Py" in (f["function"] or "") for f in frames[3:])


def test_a_thread_has_its_own_frames_with_the_gil_or_without(chains):
    assert "<module>" not in functions(through(chains, "in_thread"))
    assert functions(through(chains, "without_gil"))[0] == "allocate_natively"


def test_native_frames_stand_between_those_of_python(chains):
    order = ["hold", "called_back", "call_back", "through_native", "<module>"]
    assert [name for name in functions(through(chains, "called_back")) if name in order] == order


@pytest.mark.parametrize("reader", ["first_reader", "second_reader"])
def test_a_generator_is_called_by_whoever_resumes_it(chains, reader):
    assert functions(through(chains, reader))[:4] == ["hold", "rows", reader, "<module>"]


def test_a_coroutine_is_called_by_the_one_that_awaits_it(chains):
    assert functions(through(chains, "fetch"))[:3] == ["hold", "fetch", "serve"]


def test_a_name_can_have_any_letter(chains):
    assert functions(through(chains, "größe_表"))[0] == "hold"


def test_a_deep_recursion_keeps_its_inner_end(chains):
    chain = through(chains, "descend")
    assert chain["cut"] and functions(chain)[:3] == ["hold", "descend", "descend"]


def test_code_that_takes_the_place_of_freed_code_has_its_own_name(chains):
    for number in range(40):
        chain = through(chains, f"made_{number}")
        assert chain["frames"][1]["line"] == number + 1 and chain["bytes"] < 2 * MIB


def test_the_children_of_multiprocessing_have_them_too(python, traced):
    result = traced(python.path, PROGRAMS / "workers.py", "fork", "spawn", "forkserver")
    large = [p for p in result.ask("summary")["processes"] if p["peak_bytes"] > 20 * MIB]
    peaks = [ask("peak", result.directory, "--pid", p["pid"], "--top", "1") for p in large]
    assert [functions(peak["chains"][0])[0] for peak in peaks] == ["work"] * 3


@pytest.mark.parametrize("is_linked", [True, False], ids=["linked", "loaded"])
def test_a_host_keeps_its_frames_outside_those_of_python(python, is_linked, compiled, traced):
    if ".so" not in python.library.name or not python.library.exists():
        pytest.skip("it has no shared library")
    linking = ["-Wl,--no-as-needed", python.library, f"-Wl,-rpath,{python.library.parent}"]
    host = compiled(PROGRAMS / "host.c", *linking * is_linked)
    result = traced(host, *[python.library] * (not is_linked))
    chain = result.ask("peak", "--top", "1")["chains"][0]
    order = ["fill", "<module>", "run_script", "main"]
    assert [name for name in functions(chain) if name in order] == order
    assert chain["bytes"] > 5 * MIB


@pytest.mark.parametrize("unknown", UNKNOWN, ids=str)
def test_an_unknown_python_runs_with_native_frames_and_a_note(unknown, traced):
    result = traced(unknown.path, "-c", "print(len(bytearray(1 << 24)))")
    assert result.stdout == f"{1 << 24}\n"
    assert not any(f["language"] for c in result.ask("peak")["chains"] for f in c["frames"])
    assert bfm("summary", result.directory).stdout.count("CPython 3.9 to 3.15") == 1


def test_nothing_is_lost_for_the_collector_or_the_shutdown(python, traced):
    for ending in ("import os; os._exit(0)", "pass"):
        script = f"import collections, json; kept = [{{n: [n]}} for n in range(9999)]; {ending}"
        result = traced(python.path, "-c", script, mode="exact", flags=["--leaks"])
        assert result.ask("leaks")["lost_bytes"] == 0, ending
