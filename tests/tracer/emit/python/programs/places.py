"""Holds a block from each kind of place, and leaves without freeing it."""
import asyncio
import ctypes
import os
import sys
import threading

SIZE = 1 << 20
native = ctypes.CDLL(sys.argv[1])
kept = []


def hold():
    kept.append(bytearray(SIZE))


class Table:
    def __init__(self):
        hold()


def in_thread():
    hold()


def without_gil():
    native.allocate_natively(SIZE)


def called_back():
    hold()


def through_native():
    native.call_back(ctypes.CFUNCTYPE(None)(called_back))


def rows():
    while True:
        yield hold()


def first_reader(source):
    next(source)


def second_reader(source):
    next(source)


async def fetch():
    await asyncio.sleep(0)
    hold()


async def serve():
    await fetch()


def größe_表():
    hold()


def descend(depth):
    return descend(depth - 1) if depth else hold()


def generate(number):
    names = {"hold": hold}
    exec(compile("\n" * number + f"def made_{number}(): hold()", "made.py", "exec"), names)
    names.pop(f"made_{number}")()


Table()
for target in (in_thread, without_gil):
    thread = threading.Thread(target=target)
    thread.start()
    thread.join()
through_native()
source = rows()
first_reader(source)
second_reader(source)
asyncio.run(serve())
größe_表()
sys.setrecursionlimit(5000)
descend(3000)
for number in range(40):
    generate(number)
os._exit(0)
