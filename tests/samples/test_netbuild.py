import itertools

import pytest

from tests.support import BUILD, ROOT, bytes_in, run

NETBUILD = BUILD / "samples/netbuild"


def touch(a, b):
    (layer_a, *a), (layer_b, *b) = a[:5], b[:5]
    overlap = a[0] <= b[1] and b[0] <= a[1] and a[2] <= b[3] and b[2] <= a[3]
    return overlap and abs(layer_a - layer_b) <= 1


def nets_by_trying_every_pair(shapes):
    nets = {shape: frozenset([shape]) for shape in shapes}
    for a, b in itertools.combinations(shapes, 2):
        if touch(a, b):
            merged = nets[a] | nets[b]
            nets.update(dict.fromkeys(merged, merged))
    return set(nets.values())


@pytest.mark.parametrize("rectangles, seed", [(1, 1), (9, 2), (700, 3), (700, 4)])
def test_the_nets_are_those_that_trying_every_pair_finds(rectangles, seed):
    listing = run(NETBUILD, "--rectangles", rectangles, "--seed", seed, "--list").stdout
    *lines, summary = listing.splitlines()
    shapes = [tuple(map(int, line.split())) for line in lines]
    nets = {frozenset(s for s in shapes if s[5] == net) for net in {s[5] for s in shapes}}
    assert nets == nets_by_trying_every_pair(shapes)
    largest = max(map(len, nets))
    assert summary == f"{rectangles} rectangles form {len(nets)} nets; the largest has {largest}"


def test_threads_run_each_task_once():
    alone = run(NETBUILD, "--rectangles", 5000).stdout
    assert run(NETBUILD, "--rectangles", 5000, "--threads", 3, "--tasks", 7).stdout == alone * 7


@pytest.mark.parametrize("words", [["--threads", "0"], ["--rectangles", "1x"], ["--no"], ["5"]])
def test_bad_usage_is_refused(words):
    result = run(NETBUILD, *words, check=False)
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr


def test_a_rectangle_costs_about_ten_allocations_and_all_are_freed(traced):
    result = traced(NETBUILD, "--rectangles", 20_000, mode="exact")
    assert 9 <= result.ask("summary")["allocations"] / 20_000 <= 11
    assert bytes_in(result.ask("leaks", "--top", 0), "form_nets") == 0


def test_the_input_is_whole_for_as_long_as_there_are_nets(traced, compiled):
    sources = sorted((ROOT / "samples/netbuild").glob("*.c"))
    program = compiled("tests/analyze/programs/scripted_clock.c", *sources, "-lm", name="netbuild")
    result = traced(program, "--rectangles", 100_000, mode="exact")
    peak = result.ask("peak", "--top", 0)
    whole_input, all_nets = (bytes_in(peak, name) for name in ("create_random_input", "form_nets"))
    assert whole_input + all_nets == pytest.approx(peak["total_bytes"], rel=0.01)

    seconds = result.ask("summary")["seconds"]
    instants = [result.ask("at", f"{seconds * step / 6:.3f}", "--top", 0) for step in range(1, 6)]
    rising = [at for at in instants if 0.05 < bytes_in(at, "form_nets") / all_nets < 0.95]
    assert rising
    assert max(bytes_in(at, "create_random_input") for at in rising) == pytest.approx(
        whole_input, rel=0.06
    )
