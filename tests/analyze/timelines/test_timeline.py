import random

import numpy as np
import pytest

from bfm.model.trace import Trace
from bfm.questions.listing import Tally
from bfm.questions.scope import Scope, Selection
from bfm.timelines.instants import Instants
from bfm.timelines.timeline import layers, telling_timeline, timeline
from tests.analyze.timelines import traces
from tests.analyze.tracebuilder import KiB, MiB, TraceBuilder


def stacked(path, cells=50, bands=8, **selection):
    scope = Scope(Trace(path), Selection(**selection))
    return timeline(scope, Instants(scope, cells), bands, "chain")


def by_name(chains):
    return {band.chain.site.name: band.bytes for band in chains.bands}


def random_time_steps(seed):
    """The total's timeline is drawn apart from the chains', which can then add up to more."""
    draw = random.Random(seed)
    steps = []
    for chain, size in [(0, 400), *((f"f{i} < main", 150) for i in range(5))]:
        edges = sorted(draw.sample(range(1, 1000), 30))
        for start, end in zip(edges[::2], edges[1::2]):
            low, last, high = sorted(draw.randrange(size) * KiB for _ in range(3))
            steps.append((chain, draw.choice([start, end]) / 100, end / 100, last, low, high))
    return steps


@pytest.mark.parametrize("seed", range(10))
def test_every_point_of_the_grid_has_the_amounts_of_bfm_at(tmp_path, seed):
    path = traces.with_time_steps(TraceBuilder(), tmp_path, 10.0071, random_time_steps(seed))
    chains = stacked(path)
    scope = chains.scope
    for time in np.linspace(0, scope.end, 51)[1:].tolist():
        index, tally = chains.instants.index_at(time), Tally(scope, scope.instant(repr(time)))
        expected = {row.chain.site.name: row.figures["bytes"] for row in tally.listing(0)}
        assert chains.instants.total[index] == tally.totals["bytes"]
        for name, amounts in by_name(chains).items():
            assert amounts[index] == pytest.approx(expected.get(name, 0), abs=3)


@pytest.mark.parametrize("seed", range(10))
def test_the_bands_and_the_rest_add_up_to_the_total(tmp_path, seed):
    path = traces.with_time_steps(TraceBuilder(), tmp_path, 10, random_time_steps(seed))
    chains = stacked(path, bands=3)
    assert (np.diff(chains.instants.times) >= 0).all()
    assert (sum(by_name(chains).values()) + chains.rest() == chains.instants.total).all()


def test_the_peak_is_exact_although_it_falls_between_two_points(tmp_path):
    chains = stacked(traces.story(tmp_path))
    peak = chains.instants.peak
    assert chains.instants.times[peak] == 7.011
    assert {name: amounts[peak] for name, amounts in by_name(chains).items()} == {
        "export_rows": 50 * MiB,
        "form_net": 27.5 * MiB,
        "read_input": 20 * MiB,
    }


def test_a_spike_inside_a_time_step_shows_under_its_own_chain(tmp_path):
    trace = TraceBuilder().hold("base", 10 * MiB, at=0).hold("later", 90 * MiB, at=3000)
    steps = [
        ("base", 0, 0, 10 * MiB, 10 * MiB, 10 * MiB),
        ("burst", 1000.5, 1000.504, 0, 0, 30 * MiB),
        (0, 0, 0, 10 * MiB, 10 * MiB, 10 * MiB),
        (0, 1000.5, 1000.504, 10 * MiB, 10 * MiB, 40 * MiB),
    ]
    chains = stacked(traces.with_time_steps(trace, tmp_path, 3600, steps))
    (index,) = np.flatnonzero(by_name(chains)["burst"])
    assert chains.instants.times[index] == pytest.approx(1000.502)
    assert (by_name(chains)["burst"][index], chains.instants.total[index]) == (30 * MiB, 40 * MiB)


def test_the_steadiest_band_lies_at_the_bottom(tmp_path):
    chains = stacked(traces.story(tmp_path))
    names = [chains.bands[index].chain.site.name for index in chains.stacking_order()]
    assert names == ["read_input", "form_net", "export_rows"]


def test_focus_and_ignore_change_the_total_and_its_peak(tmp_path):
    path = traces.story(tmp_path)
    focused, ignoring = stacked(path, focus=("form_net",)), stacked(path, ignore=("export_rows",))
    assert list(by_name(focused)) == ["form_net"] and not focused.rest().any()
    assert focused.instants.total[focused.instants.peak] == 40 * MiB
    assert ignoring.instants.total[ignoring.instants.peak] == 60 * MiB + 64 * KiB


def test_a_window_keeps_what_was_allocated_before_it_and_drops_what_comes_after(tmp_path):
    chains = stacked(traces.story(tmp_path), start="loaded", end="5")
    assert (chains.instants.times[0], chains.instants.times[-1]) == (1, 5)
    assert set(by_name(chains)) == {"read_input", "form_net"}
    assert (by_name(chains)["read_input"] == 20 * MiB).all()


def test_thinly_spread_memory_is_merged_by_function(tmp_path):
    trace = TraceBuilder()
    for caller in range(100):
        trace.hold(f"build_tree tree.c:{caller % 5 + 1} < caller{caller} < main", MiB, at=0.1)

    def grouping(path):
        scope = Scope(Trace(path))
        chains = telling_timeline(scope, Instants(scope, 10), 8, least=0)
        return chains.grouping, chains.bands[0].bytes.max()

    assert grouping(trace.write(tmp_path / "thin", 1)) == ("site", 100 * MiB)
    assert grouping(traces.story(tmp_path)) == ("chain", 50 * MiB)


def test_the_layers_split_page_records_into_used_and_free(tmp_path):
    chains = stacked(traces.story(tmp_path))
    found, index = layers(chains.scope, chains.instants), chains.instants.index_at(1)
    assert found.rss[index] == 26 * MiB
    assert [part[index] for part in found.parts.values()] == [
        20 * MiB + 64 * KiB,
        2 * MiB - 64 * KiB,
        MiB,
        0,
        0,
    ]


def test_a_brief_rise_of_rss_is_kept(tmp_path):
    trace = TraceBuilder().hold("base", MiB, at=0).layers(0, rss=2 * MiB)
    chains = stacked(trace.layers(5.01, rss=9 * MiB).layers(5.02, rss=2 * MiB).write(tmp_path, 10))
    assert sorted(layers(chains.scope, chains.instants).rss)[-2:] == [2 * MiB, 9 * MiB]


def test_a_chain_without_a_timeline_counts_at_the_peak_but_draws_no_spike(tmp_path):
    trace = TraceBuilder().hold("small < main", KiB, at=0).hold("base", MiB, at=1)
    steps = [(chain, 1, 1, size, size, size) for chain, size in (("base", MiB), (0, MiB + KiB))]
    chains = stacked(traces.with_time_steps(trace, tmp_path, 2, steps))
    assert by_name(chains)["small"][chains.instants.peak] == KiB
    assert not by_name(chains.without_snapshots())["small"].any()


def test_memory_taken_since_the_last_sample_of_the_layers_is_not_also_free(tmp_path):
    trace = TraceBuilder().layers(0, rss=10 * MiB, free=10 * MiB).hold("base", 4 * MiB, at=1)
    chains = stacked(trace.write(tmp_path, 2))
    assert (sum(layers(chains.scope, chains.instants).parts.values()) == 10 * MiB).all()
