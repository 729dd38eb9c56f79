import json
import re

import numpy as np
import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.support.select import Select

from bfm.terminal import printable
from bfm.units import format_size
from tests.analyze.asking import answer
from tests.analyze.timelines import traces
from tests.analyze.tracebuilder import MiB, TraceBuilder
from tests.support import BFM_PLOT, run


def report_of(path):
    output = path.with_suffix(".html")
    run(BFM_PLOT, path, "-o", output)
    return output


class Page:
    def __init__(self, browser, report):
        self.browser = browser
        browser.get(report.as_uri())

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)"
        return self.browser.execute_script(script, selector)

    def frame(self, name):
        return self.browser.find_element("xpath", f"//*[@id='flame']/*[contains(., '{name}')]")

    def point(self, actions, share):
        """Moves to a share of the timeline's width."""
        surface = self.find(".surface")
        return actions.move_to_element_with_offset(
            surface, (share - 0.5) * surface.size["width"], 0
        )

    def click_at(self, share):
        self.point(ActionChains(self.browser, 0), share).click().perform()

    def drag(self, start, end):
        held = self.point(ActionChains(self.browser, 0), start).click_and_hold()
        self.point(held, end).release().perform()

    def ticks(self):
        return [float(tick.rstrip("s")) for tick in self.texts("#timeline .clock text")]


@pytest.fixture
def visit(browser):
    """A page must end the test without a script's error, and without having asked for a file."""
    yield lambda report: Page(browser, report)
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    return report_of(traces.story(tmp_path_factory.mktemp("story")))


@pytest.fixture
def page(visit, story):
    return visit(story)


def test_the_summary_and_findings_come_before_the_timeline_with_rss_and_marks(page):
    assert page.find("#headline").text.startswith("Peak 97.6 MiB at 7.01s; 51% held by export_rows")
    assert "form_net" in page.find("#findings").text
    assert page.find("#findings").location["y"] < page.find("#timeline").location["y"]
    assert page.texts("#timeline .mark text") == ["loaded"]
    assert page.find("#timeline .rss").get_attribute("d")
    assert "export_rows (50.0 MiB)" in page.texts(".frame")
    assert "Redistribution and use" in page.texts("footer pre")[0]


def test_a_click_shows_the_flame_graph_of_that_instant(page):
    page.click_at(0.355)
    assert {"read_input (20.0 MiB)", "form_net (10.0 MiB)"} < set(page.texts(".frame"))
    assert not [name for name in page.texts(".frame") if "export_rows" in name]
    assert page.frame("read_input").size["width"] == pytest.approx(
        2 * page.frame("form_net").size["width"], abs=3
    )


def test_a_click_beside_a_thin_spike_hits_it(page):
    page.click_at(0.2)
    page.click_at(0.7)
    assert page.find("#instant-title").text == "97.6 MiB held at 7.01s, the peak"


def test_buttons_and_arrow_keys_choose_instants_too(page):
    page.find("#jumps button:nth-child(2)").click()
    assert page.find("#instant-title").text == "20.1 MiB held at 1.00s"
    page.find("#timeline").send_keys(Keys.SHIFT, Keys.ARROW_LEFT)
    assert page.find("#instant-title").text == "20.1 MiB held at 833ms"


def test_a_frame_widens_on_a_click_and_the_graph_can_be_inverted(page):
    page.frame("form_net").click()
    assert page.frame("form_net").size["width"] == page.frame("all").size["width"]
    page.find("#invert").click()
    assert page.frame("form_net").location["y"] < page.frame("scan").location["y"]


def test_a_dragged_range_shows_what_grew_and_can_be_zoomed_to(page):
    page.drag(0.555, 0.355)
    assert page.find("#range-title").text.endswith("+10.0 MiB in all")
    assert page.texts("#grown tbody .code") == ["form_net (nets.c:20)"]
    assert page.texts("#grown tbody .number") == ["10.0 MiB", "20.0 MiB", "+10.0 MiB"]
    page.find("#zoom-range").click()
    assert 3.5 < min(page.ticks()) < max(page.ticks()) < 5.6
    page.click_at(0.5)
    assert "form_net (15.0 MiB)" in page.texts(".frame")
    page.find("#zoom-reset").click()
    assert (min(page.ticks()), max(page.ticks())) == (0, 10)


def test_the_wheel_zooms_with_control_and_the_buttons_without(page):
    origin = ScrollOrigin.from_element(page.find(".surface"))
    actions = ActionChains(page.browser, 0).key_down(Keys.CONTROL)
    actions.scroll_from_origin(origin, 0, -600).key_up(Keys.CONTROL).perform()
    assert 3 < min(page.ticks()) < max(page.ticks()) < 7
    for _ in range(3):
        page.find("#zoom-out").click()
    assert (min(page.ticks()), max(page.ticks())) == (0, 10)


def test_the_table_is_searched_by_any_frame_and_each_row_has_its_timeline(page):
    page.find("#search").send_keys("SCAN.c")
    assert page.texts("#chains .code") == ["export_rows (export.c:30)", "form_net (nets.c:20)"]
    assert page.find("#chains svg path").size["height"] > 20  # the burst of 2 ms
    page.find("[data-sort=end]").click()
    page.find("#chains .chain").click()
    assert page.texts(".frames .code") == ["form_net", "scan", "main"]
    Select(page.find("#grouping")).select_by_visible_text("function")
    page.find("#search").send_keys("nothing")
    assert page.find("#chain-count").text == "None found."


def test_sizes_are_written_as_on_the_terminal(page):
    sizes = [0, 999, 1000, 1023, 10235, 102349, 5 * MiB, -3 * MiB, 2**40 + 1]
    written = page.browser.execute_script("return arguments[0].map(formatSize)", sizes)
    assert written == [format_size(size) for size in sizes]


def test_names_and_command_lines_stay_text(visit, tmp_path):
    page = visit(report_of(traces.awkward(tmp_path)))
    page.point(ActionChains(page.browser, 0), 0.5).perform()
    page.find("#chains .chain:nth-child(2)").click()
    assert page.browser.title == "app: memory report" and page.texts("img") == []
    assert traces.AWKWARD_NAMES[2] in page.find("body").get_attribute("textContent")
    for name in traces.AWKWARD_NAMES[:6]:
        assert any(printable(name)[:24] in shown for shown in page.texts("#chains .code"))


@pytest.mark.parametrize("make, held", [(traces.empty, "0 B"), (traces.instantaneous, "100 B")])
def test_a_trace_without_duration_gives_a_page_that_works(visit, tmp_path, make, held):
    page = visit(report_of(make(tmp_path)))
    page.drag(0.2, 0.8)
    page.click_at(0.5)
    assert page.find("#instant-title").text.startswith(f"{held} held at")


def test_a_long_trunk_is_folded_until_it_is_clicked(visit, tmp_path):
    trunk = " < ".join(f"level{depth}" for depth in range(1000))
    trace = TraceBuilder().hold(f"left < {trunk}", MiB, 0.1).hold(f"right < {trunk}", MiB, 0.1)
    page = visit(report_of(trace.write(tmp_path, 1)))
    assert page.texts(".frame")[-2:] == ["left (1.00 MiB)", "right (1.00 MiB)"]
    assert len(page.texts(".frame")) == 7
    page.frame("outer frames").click()
    assert len(page.texts(".frame")) == 1003


def test_a_job_comes_first_with_a_bar_for_each_rank(visit, tmp_path):
    page = visit(report_of(traces.job(tmp_path / "job")))
    assert page.find("#imbalance").text.startswith("Imbalance 1.60x")
    heights = [bar.size["height"] for bar in page.browser.find_elements("class name", "rank")]
    assert [round(4 * height / heights[-1]) for height in heights] == [1, 2, 3, 4]
    assert page.texts("#job-chains td")[:2] == ["halo (halo.c:2)", "60.0 MiB"]


def value_at(series, instant):
    pairs = np.array(series, dtype=np.int64).reshape(-1, 2)
    return pairs[np.cumsum(pairs[:, 0]) <= instant, 1].sum()


def test_a_million_chains_are_folded_to_under_five_megabytes_and_still_add_up(visit, tmp_path):
    path = traces.crowd(tmp_path, 1_000_000)
    report = report_of(path)
    assert report.stat().st_size < 5_000_000
    page = visit(report)
    assert re.search(r"largest of [\d,]{5,} .* folded", page.find("#folded").text)
    data = json.loads(page.texts("#data")[0])
    total = answer("at", path, data["times"][600], "--top", 1)["total_bytes"]
    for parts in (data["bands"], data["stacks"], *(table["rows"] for table in data["tables"])):
        assert sum(value_at(part["series"], 600) for part in parts) == total
