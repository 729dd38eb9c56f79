"""The heap as programs meet it: preloaded, linked, and linked statically."""
import re
import signal
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.support import BUILD, LIBBFM, LIBBFM_TRACE, run

PROGRAMS = Path(__file__).parent / "programs"
ARCHIVE = BUILD / "lib/libbfm.a"
PRELOAD = {"LD_PRELOAD": LIBBFM}
LINK_FLAGS = {
    "preloaded": [],
    "shared": [f"-L{LIBBFM.parent}", f"-Wl,-rpath,{LIBBFM.parent},--no-as-needed", "-lbfm"],
    "archive": ["-Wl,-u,malloc", ARCHIVE],
    "static": ["-static", "-Wl,-u,malloc", ARCHIVE],
}
# Sizes, and rounds of use. A medium block is first large, then cached loose, then in a page record.
BLOCKS = [(16, 0), (48, 0), (5000, 0), (5000, 1), (5000, 4), (100_000, 0), (3e6, 0), (50e6, 0)]


@pytest.fixture
def on_heap(compiled):
    def build_and_run(linking, source, *arguments, flags=()):
        program = compiled(PROGRAMS / source, *flags, *LINK_FLAGS[linking])
        return run(program, *arguments, env=PRELOAD if linking == "preloaded" else None)

    return build_and_run


@pytest.mark.parametrize("linking", LINK_FLAGS)
def test_the_malloc_contract_holds(on_heap, linking):
    assert on_heap(linking, "contract.c").stdout == "bfm\n"


def test_the_contract_is_glibcs(compiled):
    assert run(compiled(PROGRAMS / "contract.c")).stdout == "glibc\n"


def test_the_contract_holds_when_traced(compiled, traced, mode):
    assert traced(compiled(PROGRAMS / "contract.c"), mode=mode).stdout == "bfm\n"


@pytest.mark.parametrize("linking", ["preloaded", "static"])
def test_new_calls_the_handler_and_then_throws(on_heap, linking):
    assert on_heap(linking, "new.cpp", flags=["-std=c++17"]).stderr == ""


@pytest.mark.parametrize("linking", ["preloaded", "static"])
def test_fork_is_safe_while_threads_use_the_heap_and_stdio(on_heap, linking):
    assert on_heap(linking, "forks.c").stderr == ""


def test_fork_is_safe_beside_a_library_that_registered_its_handlers_first(on_heap, compiled):
    library = compiled(PROGRAMS / "fork_handlers.c", "-shared", "-fPIC")
    assert on_heap("preloaded", "forks.c", flags=["-Wl,--no-as-needed", library]).stderr == ""


@pytest.mark.parametrize("call", ["fork", "exit"])
def test_a_signal_handler_may_interrupt_the_heap_to_call(on_heap, call):
    assert on_heap("preloaded", "handlers.c", call).stderr == ""


def test_the_heap_makes_only_the_documented_system_calls(on_heap):
    assert on_heap("preloaded", "confined.c", "seccomp").stderr == ""


@pytest.mark.parametrize("when", [[], ["after-malloc"]])
def test_an_ordinary_user_can_lock_all_memory(on_heap, when):
    assert on_heap("preloaded", "confined.c", "mlockall", *when).stderr == ""


def test_malloc_stats_cannot_be_cancelled(on_heap):
    assert "free address space" in on_heap("preloaded", "confined.c", "cancel").stderr


@pytest.fixture
def plugin(compiled):
    return compiled(PROGRAMS / "deepbind.c", "-shared", "-fPIC", "-DLIBRARY")


@pytest.mark.parametrize("flags", [[], ["-no-pie", "-fno-pie"]], ids=["pie", "no-pie"])
@pytest.mark.parametrize("linking", ["preloaded", "archive"])
def test_a_deepbind_library_shares_the_heap(on_heap, plugin, linking, flags):
    assert on_heap(linking, "deepbind.c", plugin, flags=flags).stderr == ""


def test_libc_is_left_alone_when_another_malloc_is_in_force(compiled, plugin):
    program = compiled(PROGRAMS / "deepbind.c")
    assert run(program, plugin, env={"LD_PRELOAD": f"libc.so.6 {LIBBFM}"}).stderr == ""


def test_freed_address_space_serves_any_size_under_ulimit(compiled):
    script = f'ulimit -v 262144 && LD_PRELOAD="$0" exec {compiled(PROGRAMS / "limits.c")} ulimit'
    assert run("sh", "-c", script, LIBBFM).stderr == ""


def test_a_small_program_starts_under_a_tight_ulimit():
    script = 'ulimit -v 12000 && LD_PRELOAD="$0" exec sh -c "echo fine"'
    assert run("sh", "-c", script, LIBBFM).stdout == "fine\n"


def test_a_request_that_could_never_be_backed_fails(on_heap):
    if Path("/proc/sys/vm/overcommit_memory").read_text().strip() == "1":
        pytest.skip("this system grants every request")
    assert on_heap("preloaded", "limits.c", "unbacked").stderr == ""


def test_many_large_blocks_need_few_mappings(on_heap):
    assert on_heap("preloaded", "limits.c", "many").stderr == ""


def diagnosis(compiled, kind, size, rounds):
    program = compiled(PROGRAMS / "misuse.c")
    result = run(program, kind, int(size), rounds, env=PRELOAD, check=False)
    function = "realloc" if kind == "realloc" else "free"
    assert result.returncode == -signal.SIGABRT
    return re.fullmatch(rf"bfm: {function}\({result.stdout}\): (.*): .*\n", result.stderr)[1]


@pytest.mark.parametrize("size, rounds", BLOCKS)
@pytest.mark.parametrize(
    "kind", ["twice", "realloc", "then-elsewhere", "first-elsewhere", "long-ago"]
)
def test_a_double_free_aborts_with_one_line(compiled, kind, size, rounds):
    assert diagnosis(compiled, kind, size, rounds) == "double free"


@pytest.mark.parametrize(
    "kind, size, rounds",
    [("interior", *block) for block in BLOCKS]
    + [(kind, 16, 0) for kind in ("stack", "global", "unmapped")]
    + [("wild", address, 0) for address in (1, 16, 48, 0xDEADBEEFDEADBEE0, 2**64 - 16)],
)
def test_a_pointer_that_the_heap_never_gave_out_aborts_with_one_line(compiled, kind, size, rounds):
    assert diagnosis(compiled, kind, size, rounds) == "invalid pointer"


def test_the_reports_describe_this_heap(on_heap):
    result = on_heap("shared", "report.c")
    assert int(re.search(r"in use bytes += +(\d+)", result.stderr)[1]) >= 50 << 20
    layers = ["thread cache", "shared", "page records", "large cache", "trees"]
    rows = re.findall(r"^([a-z ]+?) +\d+ +\d+ +[\d.]+%$", result.stderr, re.M)
    assert len(rows) == len(layers) and rows[0] == "the thread cache"
    report = ElementTree.fromstring(result.stdout)
    assert [layer.get("name") for layer in report.iter("layer")] == layers
    assert int(report.find("total[@type='mmap']").get("size")) >= 50 << 20


def defined_symbols(*arguments):
    lines = run("nm", "--defined-only", "--extern-only", *arguments).stdout.splitlines()
    return {line.split()[2] for line in lines if len(line.split()) == 3}


def test_only_the_public_symbols_are_exported():
    family = "malloc calloc realloc free memalign valloc pvalloc".split()
    rest = """aligned_alloc posix_memalign cfree free_sized free_aligned_sized malloc_usable_size
        mallopt mallinfo mallinfo2 malloc_trim malloc_stats malloc_info __register_atfork
        bfm_stats bfm_cookie_for bfm_cookie_alloc bfm_cookie_free bfm_heap_check""".split()
    public = {*family, *(f"__libc_{name}" for name in family), *rest}
    assert defined_symbols("-D", LIBBFM) == public
    assert defined_symbols("-D", LIBBFM_TRACE) >= public
    assert all(name.startswith("bfm_") for name in defined_symbols(ARCHIVE) - public)


def test_the_library_is_versioned_and_needs_only_libc():
    dynamic = run("readelf", "--dynamic", LIBBFM).stdout
    assert re.findall(r"\(SONAME\).*\[(.*)\]", dynamic) == ["libbfm.so.0"]
    needed = re.findall(r"\(NEEDED\).*\[(.*)\]", dynamic)
    assert [name for name in needed if not name.startswith("ld-")] == ["libc.so.6"]
