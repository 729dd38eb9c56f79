"""The size of the report for a million chains, and how soon it can be used."""
import statistics
import tempfile
import time
from pathlib import Path

from tests.analyze.report.browser import chromium
from tests.analyze.timelines.traces import crowd
from tests.support import BFM_PLOT, run

REPEATS = 5
AFTER_NEXT_PAINT = "requestAnimationFrame(() => setTimeout(arguments[0]))"


def seconds_until_painted(browser, action):
    started = time.monotonic()
    action()
    browser.execute_async_script(AFTER_NEXT_PAINT)
    return time.monotonic() - started


def show(what, seconds):
    print(f"{what}: {statistics.median(seconds):.2f} s ({min(seconds):.2f} to {max(seconds):.2f})")


def main():
    with tempfile.TemporaryDirectory() as directory:
        trace, report = crowd(Path(directory), 1_000_000), Path(directory) / "report.html"
        started = time.monotonic()
        run(BFM_PLOT, trace, "-o", report)
        print(f"report for a million chains: {report.stat().st_size / 1e6:.1f} MB")
        print(f"writing it: {time.monotonic() - started:.1f} s")
        loads, clicks = [], []
        with chromium() as browser:
            for _ in range(REPEATS):
                browser.get("about:blank")
                loads.append(seconds_until_painted(browser, lambda: browser.get(report.as_uri())))
                timeline = browser.find_element("class name", "surface")
                clicks.append(seconds_until_painted(browser, timeline.click))
        show("opening it", loads)
        show("a click on the timeline", clicks)


if __name__ == "__main__":
    main()
