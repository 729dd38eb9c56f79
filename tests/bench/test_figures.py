"""What turns runs into published figures."""
from tests.bench.measure import Sample, mean_of_runs
from tests.bench.publish import END_MARK, replace_figures
from tests.bench.tables import mean_cell, ratio_cell
from tests.bench.trace.coverage import Estimate, targets


def runs(*seconds):
    return [Sample(time, time, 1, b"", b"") for time in seconds]


def test_a_ratio_is_marked_if_its_spread_exceeds_its_effect():
    assert ratio_cell(runs(0.45, 0.5, 0.55), runs(1, 1, 1)) == "0.50× ±10%"
    assert ratio_cell(runs(0.855, 0.95, 1.045), runs(1, 1, 1)) == "0.95× ±10% ?"
    assert ratio_cell(runs(0.9, 0.9, 0.9), runs(1, 1, 3)) == "0.90× ±33% ?"


def test_a_contender_that_skipped_a_row_has_no_mean():
    results = {"a": {"glibc": runs(1), "x": runs(2)}, "b": {"glibc": runs(1)}}
    assert mean_cell(results, "x", "glibc") == "-"
    results["b"]["x"] = runs(8)
    assert mean_cell(results, "x", "glibc") == "4.00×"


def test_short_runs_are_repeated_and_none_is_dropped():
    assert mean_of_runs(iter(runs(1, 1, 7, 100)).__next__, least_seconds=3).seconds == 3


def test_publishing_replaces_only_the_named_figures():
    def page(first):
        return "".join(
            f"prose\n<!-- figures: {name} -->\n\n{text}\n\n{END_MARK}\n"
            for name, text in (("a", first), ("b", "kept"))
        )

    assert replace_figures(page("old"), "a", "new \\1") == page("new \\1")


def test_errors_that_are_stated_too_narrow_or_too_wide_miss_a_target():
    gaps = [0.5] * 68 + [-1.5] * 27 + [2.5] * 5

    def met(error):
        estimates = [Estimate(100 + gap, error, 100) for gap in gaps]
        return [value <= limit for _, value, limit, _ in targets(estimates)]

    assert (met(1), met(0.5), met(2)) == ([True, True], [False, True], [True, False])
