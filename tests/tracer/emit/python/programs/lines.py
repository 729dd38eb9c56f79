"""Holds objects of many kinds, and prints the bytes of each line: tracemalloc's, if it is on."""
import collections
import json
import os
import sys
import tracemalloc


class Point:
    def __init__(self, number):
        self.name = "point %d" % number
        self.place = [number, number + 1000.5]


def build(count):
    return [
        [str(number) * 3 for number in range(count)],
        {number: float(number) for number in range(count)},
        [bytes(number % 900) for number in range(count // 4)],
        [Point(number) for number in range(count)],
        collections.deque(range(1000, 1000 + count)),
        bytearray(100 * count),
    ]


kept = build(20000)
if tracemalloc.is_tracing():
    own = tracemalloc.take_snapshot().filter_traces([tracemalloc.Filter(True, __file__)])
    json.dump(
        {line.traceback[0].lineno: line.size for line in own.statistics("lineno")}, sys.stdout
    )
    sys.stdout.flush()
os._exit(0)
