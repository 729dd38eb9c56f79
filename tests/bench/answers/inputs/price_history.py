"""A service that appends each tick to a table of history, and never drops a row."""
import itertools
import pathlib
import time

import numpy as np
import pandas as pd

random = np.random.default_rng(0)


def fetch_ticks() -> pd.DataFrame:
    return pd.DataFrame(random.random((600, 6)), columns=list("abcdef"))


def summarise(ticks: pd.DataFrame) -> float:
    return float(ticks.rolling(20).mean().iloc[-1].sum())


def extend_history(history: pd.DataFrame, ticks: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([history, ticks], ignore_index=True)


history = fetch_ticks()
for tick in itertools.count():
    ticks = fetch_ticks()
    summarise(ticks)
    history = extend_history(history, ticks)
    if tick == 400:
        pathlib.Path("enough").touch()
    time.sleep(0.01)
