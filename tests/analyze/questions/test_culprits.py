"""A finding names the function that the user can change."""
import pytest

from tests.analyze import shapes
from tests.analyze.asking import answer, text, troubles
from tests.analyze.tracebuilder import MAPPED, KiB, MiB, TraceBuilder


def service(growing, steady=(), **options):
    """`growing` maps chains to the MiB that they reach. The others churn through far more."""
    trace = TraceBuilder().with_ages()
    for chain, size in growing.items():
        trace.follow(chain, shapes.scaled(shapes.steady, size * MiB), 0, 10, steps=50, **options)
    for chain in steady:
        trace.follow(chain, shapes.scaled(shapes.sawtooth(20), 20 * MiB), 0, 10)
    return trace


def killed(trace, directory):
    return trace.write(directory, 10, "signal", 15)


def culprits(trace, directory):
    return [function for _, function in troubles(killed(trace, directory))]


def words(trace, directory):
    return " ".join(text("summary", killed(trace, directory)).split())


def test_chains_that_grow_together_are_one_finding_named_by_their_common_caller(tmp_path):
    parts = {f"{part} < prepare < run < main": 5 for part in ("plan", "copy", "store")}
    trace = service(parts, ["scan < select < run < main"])
    assert culprits(trace, tmp_path) == ["prepare"]
    assert "It allocates through" in words(trace, tmp_path)


def test_a_loop_that_mostly_does_healthy_work_is_not_blamed_for_two_leaks(tmp_path):
    trace = service({"login < run < main": 9, "upload < run < main": 5}, ["page < run < main"])
    assert culprits(trace, tmp_path) == ["login", "upload"]


def test_main_is_no_common_caller(tmp_path):
    trace = service({"login < main": 9, "upload < main": 5})
    assert culprits(trace, tmp_path) == ["login", "upload"]


def test_a_leak_is_found_when_it_is_spread_over_many_chains(tmp_path):
    trace = TraceBuilder().with_ages()
    for caller in range(200):
        trace.hold(f"make < caller{caller} < main", 10 * KiB, at=caller / 20)
    assert culprits(trace, tmp_path) == ["make"]


def test_a_leak_is_found_when_its_function_also_serves_a_larger_saw(tmp_path):
    trace = service({"make < on_error < main": 1}, ["make < batch < main"])
    assert "Likely leak: make, called by on_error," in words(trace, tmp_path)


@pytest.mark.parametrize("wrapper", ["grab", "try_grab < grab", "try_grab + grab"])
def test_a_wrapper_of_any_name_is_known_by_its_many_callers(wrapper, tmp_path):
    others = [f"{wrapper} < user{number} < main" for number in range(4)]
    trace = service({f"{wrapper} < guilty < main": 90}, others)
    assert culprits(trace, tmp_path) == ["guilty"]
    assert "held by guilty" in text("peak", killed(trace, tmp_path)).splitlines()[0]


def test_a_pool_does_not_put_the_blame_on_a_bystander(tmp_path):
    glib = "@/usr/lib/libglib-2.0.so.0"
    chunk = f"?chunk {glib} < g_slice_alloc {glib}"
    trace = service({"poll < tick < main": 12, f"{chunk} < menu < tick < main": 3})
    assert culprits(trace, tmp_path) == ["poll"]
    assert "G_SLICE=always-malloc" in words(trace, tmp_path)


def test_a_collected_heap_is_one_finding_with_the_runtimes_own_tool(tmp_path):
    chains = {f"v8::base::OS::Allocate < {by} < main": 100 for by in ("scavenge", "compact")}
    trace = service(chains, memory=MAPPED)
    assert len(answer("summary", killed(trace, tmp_path))["findings"]) == 1
    said = words(trace, tmp_path)
    assert "V8's garbage-collected heap grew" in said and "--heap-prof" in said
