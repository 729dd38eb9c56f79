"""A worker that makes a logger for each job. The logging module keeps them all for ever."""
import itertools
import json
import logging
import pathlib
import time


def logger_for(job: int) -> logging.Logger:
    return logging.getLogger(f"worker.job{job}")


def run_job(job: int) -> None:
    reply = json.dumps({"job": job, "items": list(range(50))})
    logger_for(job).debug("replied with %d bytes", len(reply))


for batch in itertools.count():
    for number in range(30):
        run_job(batch * 30 + number)
    if batch == 600:
        pathlib.Path("enough").touch()
    time.sleep(0.01)
