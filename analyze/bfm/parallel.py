"""Work on many traces, on all cores and in flat memory."""

import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from bfm.errors import BfmError
from bfm.progress import Progress

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_LEAST_ITEMS_PER_WORKER = 4  # fewer do not repay the start of a process
_LARGEST_BATCH = 8


def parallel_map(
    function: Callable[[_Item], _Result], items: Sequence[_Item], label: str
) -> Iterator[_Result]:
    """Like `map`. Only a few results wait at any time, however slowly they are consumed."""
    workers = min(len(os.sched_getaffinity(0)), len(items) // _LEAST_ITEMS_PER_WORKER)
    # A child forked beside other threads, as in a server, could inherit a lock that one holds.
    alone = workers < 2 or threading.active_count() > 1
    results = map(function, items) if alone else _in_workers(function, items, workers)
    with Progress(label, len(items)) as progress:
        for result in results:
            progress.advance()
            yield result


def _in_workers(
    function: Callable[[_Item], _Result], items: Sequence[_Item], workers: int
) -> Iterator[_Result]:
    import multiprocessing
    from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor

    try:
        pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _start_worker)
    except (OSError, NotImplementedError):  # no /dev/shm, as in some containers
        yield from map(function, items)
        return
    size = min(_LARGEST_BATCH, len(items) // (workers * _LEAST_ITEMS_PER_WORKER))
    pending: deque[Future[list[_Result]]] = deque()
    try:
        for start in range(0, len(items), size):
            pending.append(pool.submit(_run_batch, function, items[start : start + size]))
            if len(pending) > 2 * workers:
                yield from pending.popleft().result()
        while pending:
            yield from pending.popleft().result()
    except BrokenExecutor:
        raise BfmError("a worker was killed, perhaps for want of memory: use fewer cores") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Progress.enabled = False


def _run_batch(function: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
    return [function(item) for item in items]
