import pytest

from bfm import units
from bfm.errors import UsageError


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


@pytest.mark.parametrize("seconds", [0, 0.00042, 0.25, 0.9999, 41, 59.99, 3599.7, 5400, 900000])
def test_a_time_that_is_shown_can_be_typed_back(seconds):
    assert units.parse_duration(units.format_seconds(seconds)) == pytest.approx(seconds, rel=0.005)


@pytest.mark.parametrize(
    "size, text",
    [
        (0, "0 B"),
        (999, "999 B"),
        (1024, "1.00 KiB"),
        (1023.9 * 1024, "1.00 MiB"),
        (-5e6, "-4.77 MiB"),
    ],
)
def test_sizes_have_three_digits(size, text):
    assert units.format_size(size) == text


def test_a_slow_rate_is_given_over_a_longer_time():
    assert (units.format_rate(2048), units.format_rate(1)) == ("2.00 KiB/s", "3.52 KiB/h")
