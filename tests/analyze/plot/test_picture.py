from xml.etree import ElementTree

import matplotlib.image
import pytest

from bfm.terminal import printable
from tests.analyze.asking import refusal, text
from tests.analyze.timelines import traces
from tests.analyze.tracebuilder import MiB, TraceBuilder
from tests.support import BFM_PLOT, BUILD, run

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def words(path, tmp_path, *arguments):
    """All the texts of the picture."""
    text("plot", path, "-o", tmp_path / "plot.svg", *arguments)
    drawn = ElementTree.parse(tmp_path / "plot.svg").iterfind(".//{*}text")
    return ["".join(element.itertext()) for element in drawn]


def test_the_picture_names_the_peak_the_chains_the_axes_and_the_layers(tmp_path):
    shown = words(traces.story(tmp_path), tmp_path)
    assert shown.count("form_net (nets.c:20)") == 2  # in the legend, and over its own timeline
    for expected in ("peak 97.6 MiB at 7.01s", "Heap (MiB)", "Time (seconds)", "loaded", "RSS"):
        assert expected in shown
    assert {"in use", "free, between blocks in use", "free, kept by the heap"} < set(shown)


def legend(trace, tmp_path):
    shown = words(trace.write(tmp_path, seconds=1), tmp_path)
    return shown[shown.index("At the peak") + 1 :: 2]


def test_the_legend_keeps_the_caller_that_tells_long_chains_apart(tmp_path):
    trace = TraceBuilder().hold("take_block < other", MiB, at=0)
    for caller in ("draw", "fill"):
        trace.hold(f"take_block < a_long_name_that_both_share < {caller}", MiB, at=0)
    names = legend(trace, tmp_path)[:3]
    assert sorted(names) == [f"take_block < {end}" for end in ("... < draw", "... < fill", "other")]


def test_no_two_keys_of_the_legend_read_the_same(tmp_path):
    trace = TraceBuilder()
    for caller in ("draw", "fill"):
        trace.hold(f"{'long' * 15} < {caller}", MiB, at=0)
    assert len(set(legend(trace, tmp_path)[:2])) == 2


def test_thinly_spread_memory_gets_every_colour(tmp_path):
    trace = TraceBuilder()
    for number in range(20):
        trace.hold(f"f{number}", MiB, at=0)
    grey, *names = legend(trace, tmp_path)[:13]
    assert grey == "(other functions)" and len({n for n in names if n.startswith("f")}) == 12


def test_memory_without_a_timeline_is_not_put_down_to_other_chains(tmp_path):
    trace = TraceBuilder().hold("table", 9 * MiB, at=0).hold(None, 2 * MiB, at=0)
    assert legend(trace, tmp_path)[:2] == ["(chains too small to record)", "table"]


def test_a_sum_of_small_chains_has_its_amount_in_the_legend(tmp_path):
    trace = TraceBuilder().hold("table", 9 * MiB, at=0).hold(None, 2 * MiB, at=0)
    trace.summed_chain("intern", 2 * MiB, at=0).hold("table", 10 * MiB, at=0.5)
    shown = words(trace.write(tmp_path, seconds=1), tmp_path)
    assert shown[shown.index("intern < (any callers)") + 1] == "2.00 MiB"


def test_a_spike_of_two_milliseconds_is_visible_in_the_png(tmp_path):
    path = traces.story(tmp_path)
    text("plot", path, "-o", tmp_path / "plot.png", "--ignore", "form_net", "--from", "2")
    pixels = matplotlib.image.imread(tmp_path / "plot.png")[:, :, :3]
    chart = pixels[: pixels.shape[0] * 11 // 20, 150:950]
    coloured = chart.max(axis=2) - chart.min(axis=2) > 0.3
    heights = coloured.sum(axis=0)
    assert heights[480:560].max() > 3 * heights[100] > 150  # 70 MiB, over an input of 20


@pytest.mark.parametrize("limit, is_drawn", [(128 * MiB, True), (4096 * MiB, False)])
def test_a_limit_is_drawn_if_it_is_near(limit, is_drawn, tmp_path):
    trace = TraceBuilder(memory_limit_bytes=limit).hold("table", 100 * MiB, at=0)
    trace.layers(0, rss=110 * MiB, large=100 * MiB)
    shown = words(trace.write(tmp_path, seconds=1), tmp_path)
    assert any("cgroup's limit" in word for word in shown) == is_drawn


def test_the_worker_in_trouble_is_drawn_apart_from_its_siblings(tmp_path):
    for pid in range(1, 5):
        trace = TraceBuilder(pid=pid, run="one").with_ages().hold("table", 10 * MiB, at=0)
        trace.follow("upload", lambda x: x * 20 * MiB * (pid == 3), 0, 10)
        trace.write(tmp_path / "run", 10, "signal", 15)
    shown = words(tmp_path / "run", tmp_path)
    assert [word for word in shown if word.startswith("app ")][-2:] == [
        "app 3 (trouble)",
        "app 1 and 2 like it",
    ]


def test_a_pdf_has_searchable_text(tmp_path):
    text("plot", traces.story(tmp_path), "-o", tmp_path / "plot.PDF")
    assert "export_rows (export.c:30)" in run("pdftotext", tmp_path / "plot.PDF", "-").stdout


def test_names_stay_text_whatever_they_hold(tmp_path):
    shown = "\n".join(words(traces.awkward(tmp_path), tmp_path))
    for name in traces.AWKWARD_NAMES[:5]:
        assert printable(name)[:20] in shown
    assert "\\u6f22\\u5b57_caf\u00e9" in shown


@pytest.mark.parametrize("make", [traces.empty, traces.instantaneous])
def test_a_trace_without_duration_still_gives_a_picture(tmp_path, make):
    shown = words(make(tmp_path), tmp_path)
    assert ("Nothing was held" in shown) == (make is traces.empty)
    assert ("peak 100 B at 0s" in shown) == (make is traces.instantaneous)


def test_a_cut_trace_is_drawn_from_its_timelines(tmp_path):
    assert "peak 97.6 MiB at 7.01s" in words(traces.cut(traces.story(tmp_path), 3), tmp_path)


def test_another_kind_of_memory_can_be_drawn(tmp_path):
    shown = words(traces.story(tmp_path), tmp_path, "--memory", "mapped")
    assert "map_file (map.c:2)" in shown and "form_net (nets.c:20)" not in shown


def test_a_job_shows_its_ranks_their_imbalance_and_their_sums(tmp_path):
    job = traces.job(tmp_path / "job")
    shown = "\n".join(words(job, tmp_path))
    for expected in ("4 ranks", "Imbalance 1.60x", "mean 25.0 MiB", "60.0 MiB, 60%, in 3 ranks"):
        assert expected in shown
    assert "Imbalance" not in "\n".join(words(job, tmp_path, "--rank", "1"))


@pytest.mark.parametrize(
    "name, cause",
    [("plot.gif", ".png, .svg"), ("absent/plot.png", "no directory"), ("app.41.bfm", "a trace")],
)
def test_a_bad_output_is_refused_in_one_line(tmp_path, name, cause):
    assert cause in refusal("plot", traces.story(tmp_path), "-o", tmp_path / name)


def test_the_built_command_draws_a_real_run_beside_a_matplotlibrc_that_wants_tex(traced, tmp_path):
    result = traced(BUILD / "samples/netbuild", "--rectangles", "50000")
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nbackend: TkAgg\n")
    name = result.traces[0].with_suffix(".png").name
    assert run(BFM_PLOT, result.directory, cwd=tmp_path).stdout == f"Wrote {name}\n"
    assert matplotlib.image.imread(tmp_path / name).shape[1] == 1500
