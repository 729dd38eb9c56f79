"""A thread's stack is charged to its creator until the thread has ended and been let go."""
from bfm.model.trace import Trace

STACK_MEMORY = 3
STACKS, STACK_BYTES = 5, 256 << 10
KEEPERS = [
    "keep_unjoined",
    "keep_unjoined_c11",
    "keep_unjoined_cxx",
    "keep_after_failed_joins",
    "keep_running_detached",
]


def amount_of(trace, amounts, column, function):
    names = {function, f"{function}()"}
    return sum(
        amount
        for chain, amount in zip(amounts.chain, amounts.columns[column])
        if names & {frame.function for frame in trace.tree.chain(chain).frames}
    )


def test_a_stack_stays_charged_until_its_thread_is_joined_or_ends_detached(program, unharmed):
    (path,) = unharmed(program("thread_stacks.cpp")).traces
    trace = Trace(path)
    left, made = trace.end(STACK_MEMORY), trace.churn(STACK_MEMORY)
    for function in KEEPERS:
        assert amount_of(trace, left, "bytes", function) == STACKS * STACK_BYTES, function
    assert left.total == len(KEEPERS) * STACKS * STACK_BYTES
    for function, threads in {"join_in_every_way": 7, "detach_in_every_way": 6}.items():
        assert amount_of(trace, made, "allocations", function) == threads * STACKS, function
    assert amount_of(trace, made, "allocations", "give_a_stack") == 0
