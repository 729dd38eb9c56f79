"""bfm.h, with and without the tracer."""
import pytest

from tests.support import ROOT, bytes_in, run

API = ROOT / "tests/tracer/emit/programs/api.c"
MIB = 1 << 20
STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"]


@pytest.fixture
def program(compiled):
    return compiled(API)


@pytest.mark.parametrize(
    "compiler", ["cc -std=c99", "cc -no-pie", "c++ -xc++ -std=c++98", "c++ -xc++ -std=c++20"]
)
def test_a_program_links_nothing_and_runs_with_or_without_the_tracer(compiler, traced, tmp_path):
    built = tmp_path / "api"
    run(*compiler.split(), *STRICT, f"-I{ROOT}/tracer/include", API, "-o", built)
    assert run(built).stdout == "0 0 0 errno=42 dlerror=0\n"
    assert traced(built).stdout == "1 0 1 errno=42 dlerror=0\n"


def test_a_mark_names_an_instant(program, traced, mode):
    answer = traced(program, mode=mode).ask("at", "loaded")
    assert bytes_in(answer, "load") == pytest.approx(4 * MIB, rel=0.02)
    assert bytes_in(answer, "after_resume") == 0


def test_a_pause_hides_new_blocks_but_not_the_end_of_old_ones(program, traced, mode):
    result = traced(program, mode=mode)
    assert bytes_in(result.ask("peak"), "unseen") == 0
    at_end = result.ask("at", "end")
    assert bytes_in(at_end, "load") == 0
    assert bytes_in(at_end, "after_resume") == pytest.approx(2 * MIB, rel=0.02)


def test_a_run_that_starts_paused_is_traced_from_the_resume(program, traced, mode):
    result = traced(program, mode=mode, flags=["--paused"])
    assert result.stdout.startswith("0 0 1")
    peak = result.ask("peak")
    assert bytes_in(peak, "load") == 0
    assert bytes_in(peak, "after_resume") == pytest.approx(2 * MIB, rel=0.02)


def test_pool_blocks_get_chains_exactly_in_every_mode(program, traced, mode):
    result = traced(program, mode=mode)
    peak, end = (result.ask("at", when, "--memory", "pool") for when in ("peak", "end"))
    assert (bytes_in(peak, "pool_nodes"), bytes_in(peak, "pool_strings")) == (100_000, 300_000)
    assert (bytes_in(end, "pool_nodes"), bytes_in(end, "pool_strings")) == (99_900, 0)
