"""A program that comes with jemalloc, tcmalloc or mimalloc has one heap all the same."""
from pathlib import Path

import pytest

from tests.support import BUILD, LIBBFM, bytes_in, functions, run

PROGRAMS = Path(__file__).parent / "programs"
SOURCES = {"allocators.c": [], "operators.cpp": ["-std=c++17", "-fsized-deallocation"]}
SONAMES = {
    "jemalloc": ["libjemalloc.so.2"],
    "tcmalloc": ["libtcmalloc_minimal.so.4"],
    "mimalloc": ["libmimalloc.so.2", "libmimalloc.so.3"],
}
KEEP = "-Wl,--no-as-needed"


@pytest.fixture(params=SONAMES, scope="module")
def allocator(request):
    paths = (
        run("cc", f"-print-file-name={name}").stdout.strip() for name in SONAMES[request.param]
    )
    return next(path for path in paths if Path(path).is_absolute())


@pytest.fixture(params=["linked", "preloaded"])
def with_allocator(request, compiled, allocator):
    """Gives a program, and what to preload for it."""

    def build(source):
        if request.param == "linked":
            return compiled(PROGRAMS / source, *SOURCES[source], KEEP, allocator), ""
        return compiled(PROGRAMS / source, *SOURCES[source], "-fPIC"), allocator

    return build


def on_heap(program, preload=""):
    return run(program, env={"LD_PRELOAD": f"{LIBBFM} {preload}"})


@pytest.mark.parametrize("source", SOURCES)
def test_blocks_go_in_and_out_by_any_name(with_allocator, source):
    program, preload = with_allocator(source)
    assert on_heap(program, preload).stdout == run(program, env={"LD_PRELOAD": preload}).stdout


@pytest.mark.parametrize("source", SOURCES)
def test_they_do_when_traced_and_a_leak_is_seen(with_allocator, source, traced, mode):
    program, preload = with_allocator(source)
    flags = ["--leaks"] if mode == "exact" else []
    result = traced(program, mode=mode, flags=flags, env={"LD_PRELOAD": preload or None})
    if mode == "exact":
        leaks = result.ask("leaks")
        assert 990_000 <= bytes_in(leaks, "lose_rows") <= 1_000_000
        assert functions(leaks["chains"][0])[0] == "lose_rows"


@pytest.mark.parametrize("flags", ["-Wl,-z,now", "-Wl,-z,lazy", "-fno-plt"])
def test_they_do_in_a_constructor_that_runs_before_the_heaps(compiled, allocator, flags):
    library = compiled(PROGRAMS / "allocators.c", "-shared", "-fPIC", "-DLIBRARY", flags)
    assert on_heap("true", f"{allocator} {library}").stderr == ""


def test_they_do_with_the_heap_linked_in(compiled, allocator):
    archive = BUILD / "lib/libbfm.a"
    assert run(compiled(PROGRAMS / "allocators.c", archive, KEEP, allocator)).stderr == ""


def test_an_allocator_that_comes_first_is_left_alone(compiled, allocator):
    program = compiled(PROGRAMS / "allocators.c", "-fPIC")
    assert run(program, env={"LD_PRELOAD": f"{allocator} {LIBBFM}"}).stderr == ""


def test_new_calls_the_handler_and_then_throws(compiled, allocator):
    assert on_heap(compiled(PROGRAMS / "new.cpp", "-std=c++17"), allocator).stderr == ""


@pytest.mark.parametrize("place", ["executable", "library"])
def test_a_programs_own_operators_stay_in_force(compiled, allocator, place):
    source, flags = PROGRAMS / "operators.cpp", SOURCES["operators.cpp"]
    own = ["-DREPLACED"]
    if place == "library":
        own = [KEEP, compiled(source, *flags, "-DREPLACED", "-DLIBRARY", "-shared", "-fPIC")]
    for program in compiled(source, *flags, *own), compiled(source, *flags, *own, KEEP, allocator):
        assert int(on_heap(program).stdout) == int(run(program).stdout) > 0
