"""Deep, switched, tiny and broken stacks, and C++'s own unwinding."""
import platform
import re

import pytest

from tests.hazards.harness import assert_large_held, assert_small_held, held, printed
from tests.support import functions


def chain_of_large_block(result):
    (chain,) = [c for c in held(result.directory)["chains"] if "hold_large" in functions(c)]
    return functions(chain)


def test_a_chain_of_a_thousand_frames_is_whole(program, unharmed):
    chain = chain_of_large_block(unharmed(program("stacks.c"), "recurse", "1000"))
    assert chain[:1003] == ["hold_large", *["descend"] * 1000, "recurse", "main"]


def test_a_longer_chain_keeps_both_ends_and_says_that_it_was_cut(program, unharmed):
    result = unharmed(program("stacks.c"), "recurse", "20000")
    chain = chain_of_large_block(result)
    assert chain[:2] == ["hold_large", "descend"]
    middle = chain[1 : chain.index("recurse")]
    assert len([name for name in middle if name != "descend"]) == 1
    assert middle[-1] == "descend" and "main" in chain
    assert re.search(r"\bcut\b", printed("peak", result.directory))


@pytest.mark.parametrize(
    "scenario, callers",
    [
        ("switch_stacks", ["coroutine"]),
        ("switch_to_a_tiny_stack", ["coroutine"]),
        ("run_the_smallest_thread", ["allocate_on_thread"]),
        ("cross_a_signal_frame", ["on_signal", "be_interrupted", "main"]),
        ("cross_to_the_signal_stack", ["on_signal", "be_interrupted", "main"]),
        ("realign_the_stack", ["with_realigned_frame", "realign_the_stack", "main"]),
    ],
)
def test_chains_are_right_on_an_unusual_stack(scenario, callers, program, unharmed):
    # Lazy binding would by itself overflow a tiny stack.
    chain = chain_of_large_block(unharmed(program("stacks.c", "-Wl,-z,now"), scenario))
    assert [name for name in chain if name in [*callers, "main"]] == callers


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the scenarios are machine code")
@pytest.mark.parametrize("scenario", ["call_from_generated_code", "call_from_a_lying_frame"])
def test_a_bad_frame_ends_the_chain_and_never_faults(scenario, program, unharmed, mode):
    answer = held(unharmed(program("stacks.c"), scenario).directory)
    assert_large_held(answer, mode)
    assert_small_held(answer, mode)


@pytest.mark.parametrize(
    "scenario", ["throw_on_many_threads", "throw_with_registered_frames", "fail_to_allocate"]
)
def test_exceptions_work_as_they_do_untraced(scenario, program, unharmed, mode):
    assert_small_held(held(unharmed(program("exceptions.cpp"), scenario).directory), mode)


def test_allocations_in_tls_destructors_are_traced(program, unharmed, mode):
    result = unharmed(program("exceptions.cpp"), "allocate_in_tls_destructors")
    assert_large_held(held(result.directory), mode, count=4)
