"""Timelines as functions from the share of the run that has passed to a share of some size."""
import math


def steady(x):
    return x


def doubling(last_step):
    return lambda x: 2.0 ** math.floor(math.log2(x / last_step)) if x > 0.001 else 0


def filling(until):
    return lambda x: min(x / until, 1)


def saturating(time_constant):
    return lambda x: 1 - math.exp(-x / time_constant)


def sawtooth(teeth):
    return lambda x: x * teeth % 1


def between(start, end=2):
    return lambda x: float(start <= x < end)


def ramp(start, end):
    return lambda x: min(max(x - start, 0) / (end - start), 1)


def scaled(shape, size):
    return lambda x: shape(x) * size
