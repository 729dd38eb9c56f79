import subprocess

import pytest

from bfm import units
from bfm.errors import UsageError
from tests.support.build import ROOT

SIZES = {
    0: "0 B",
    999: "999 B",
    1000: "0.98 KiB",
    1024: "1.00 KiB",
    1152: "1.12 KiB",  # halfway between two figures
    1408: "1.38 KiB",
    10_235: "10.0 KiB",
    102_912: "100 KiB",
    1_048_474: "1.00 MiB",
    5_000_000: "4.77 MiB",
    3 << 30: "3.00 GiB",
    45 << 40: "45.0 TiB",
    600 << 50: "600 PiB",
}
DURATIONS = {
    0: "0s",
    0.00042: "0.42ms",
    0.0173: "17.3ms",
    0.25: "250ms",
    0.9999: "1.00s",
    1.125: "1.12s",
    1.73: "1.73s",
    41: "41.0s",
    59.96: "1m00s",
    90: "1m30s",
    90.5: "1m31s",
    3599.7: "1h00m00s",
    5405: "1h30m05s",
    86399.7: "1d00h00m",
    900_100: "10d10h01m",
}


@pytest.mark.parametrize(
    "text, size",
    [("4096", 4096), ("64k", 65536), ("10M", 10 << 20), ("1GiB", 1 << 30), ("1.5 mb", 3 << 19)],
)
def test_every_unit_of_size_is_binary(text, size):
    assert units.parse_size(text) == size


@pytest.mark.parametrize("text", ["", "-1", "1,5M", "1x", "nan", "1e9", "9" * 400, "５"])
def test_what_is_no_size_is_refused(text):
    with pytest.raises(UsageError):
        units.parse_size(text)


@pytest.mark.parametrize(
    "text, seconds",
    [("90", 90), ("1.5s", 1.5), ("250ms", 0.25), ("1h30m", 5400), ("1:30", 90), ("2d", 172800)],
)
def test_durations_are_read(text, seconds):
    assert units.parse_duration(text) == seconds


@pytest.mark.parametrize("text", ["", "loaded", "nan", "inf", "-3", "1h30", "h"])
def test_other_words_are_no_duration(text):
    assert units.parse_duration(text) is None


def printed_by_c(compiled, kind, values):
    program = compiled("tests/analyze/programs/figures.c", ROOT / "tracer/common/text.c")
    return subprocess.check_output([program, kind, *map(str, values)], text=True).splitlines()


def printed_by_python(_, kind, values):
    return [units.format_size(v) if kind == "size" else units.format_seconds(v) for v in values]


def printed_by_javascript(_, kind, values):
    script = (ROOT / "analyze/bfm/report/page/format.js").read_text()
    function = "formatSize" if kind == "size" else "formatTime"
    script += f"for (const value of {list(values)}) console.log({function}(value));"
    return subprocess.check_output(["node"], input=script, text=True).splitlines()


@pytest.mark.parametrize("printed", [printed_by_c, printed_by_python, printed_by_javascript])
@pytest.mark.parametrize("kind, examples", [("size", SIZES), ("duration", DURATIONS)])
def test_the_recorder_the_analyser_and_the_report_print_alike(compiled, printed, kind, examples):
    assert printed(compiled, kind, examples) == list(examples.values())


def test_what_is_printed_can_be_typed_back():
    for size, text in SIZES.items():
        assert units.parse_size(text) == pytest.approx(size, rel=0.006)
    for seconds, text in DURATIONS.items():
        assert units.parse_duration(text) == pytest.approx(seconds, rel=0.006)


def test_a_size_can_be_negative():
    assert units.format_size(-5e6) == "-4.77 MiB"


def test_a_slow_rate_is_given_over_a_longer_time():
    assert (units.format_rate(2048), units.format_rate(1)) == ("2.00 KiB/s", "3.52 KiB/h")
