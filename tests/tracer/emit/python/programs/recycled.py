"""Keeps small containers, between healthy lines that make and drop others of the same kinds."""
import os


def passing(number):
    return len({"number": number, "twice": 2}) + len([number]) + len((number, number))


def keep_dict(number):
    return {"number": number}


def keep_list(number):
    return [number]


def keep_tuple(number):
    return (number, number)


kept = []
for _ in range(20000):
    passing(1)
    kept += keep_dict(1), keep_list(1), keep_tuple(1)

for wrap in (keep_dict, keep_list, keep_tuple):
    nested = None
    for _ in range(300000):
        nested = wrap(nested)
    del nested  # which overflows the stack, unless Python's guard against that still works
os._exit(0)
