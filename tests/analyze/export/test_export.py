import csv
import html
import json
import re

import jsonschema
import pytest

from bfm.export import FORMATS
from tests.analyze.asking import answer, refusal, text
from tests.analyze.export.consumers import FLAMEGRAPH, SPEEDSCOPE, pprof, pprof_top
from tests.analyze.report.browser import chromium
from tests.analyze.timelines import traces
from tests.analyze.tracebuilder import KiB, MiB
from tests.support import BUILD, bfm, run, wait_for

# What the Trace Event Format requires of the kinds of event that are used.
TRACE_EVENT = {
    "type": "object",
    "required": ["ph", "name", "ts", "pid", "tid"],
    "properties": {
        "name": {"type": "string"},
        "ts": {"type": "number", "minimum": 0},
        "pid": {"type": "integer"},
        "tid": {"type": "integer"},
    },
    "oneOf": [
        {"required": ["args"], "properties": {"ph": {"const": "M"}}},
        {"required": ["dur"], "properties": {"ph": {"const": "X"}, "dur": {"type": "number"}}},
        {"properties": {"ph": {"const": "i"}, "s": {"enum": ["g", "p", "t"]}}},
        {
            "required": ["args"],
            "properties": {
                "ph": {"const": "C"},
                "args": {"minProperties": 1, "additionalProperties": {"type": "number"}},
            },
        },
    ],
}


def export(path, format, *arguments):
    output = path.with_suffix(f".{format}")
    text("export", path, "--format", format, "-o", output, *arguments)
    return output


def folded_total(output, seconds):
    if not output.read_text():
        return 0
    picture = run("perl", FLAMEGRAPH, "--countname", "bytes", output)
    assert picture.stderr == ""
    return int(re.search(r"<title>all \(([\d,]+) bytes", picture.stdout)[1].replace(",", ""))


def pprof_total(output, seconds):
    return pprof_top(output, output.parent)[1]


def massif_total(output, seconds):
    printed = run("ms_print", output).stdout.replace(",", "")
    rows = re.findall(r"(?m)^ *\d+ +(\d+) +(\d+) +\d+ +0 +0\n[\d.]+% \((\d+)B\)", printed)
    assert all(total == tree for _, total, tree in rows)
    return {int(total) for time, total, _ in rows if int(time) == round(seconds * 1000)}


def speedscope_total(output, seconds):
    document = json.loads(output.read_text())
    jsonschema.validate(document, json.loads((SPEEDSCOPE / "file-format-schema.json").read_text()))
    return sum(document["profiles"][0]["weights"])


def counters_at(output, seconds):
    events = json.loads(output.read_text())["traceEvents"]
    past = [e for e in events if e["ph"] == "C" and e["ts"] <= seconds * 1e6 + 0.01]
    return {event["name"]: event["args"]["bytes"] for event in past}


def perfetto_total(output, seconds):
    counters = counters_at(output, seconds)
    (total,) = [size for name, size in counters.items() if name.endswith(" total")]
    assert sum(size for name, size in counters.items() if name.startswith("chain ")) == total
    return total


def csv_rows(output):
    with open(output, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, strict=True))


def csv_total(output, seconds):
    return sum(int(row["bytes"]) for row in csv_rows(output))


def assert_totals_agree(path, format, when, *arguments):
    expected = answer("at", path, when, *arguments)
    output = export(path, format, "--at", when, *arguments)
    found = globals()[f"{format}_total"](output, expected["at_seconds"])
    assert expected["total_bytes"] in (found if isinstance(found, set) else {found})


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(
    "question",
    [
        "peak",
        "end",
        "loaded",
        "4.321",
        "peak --focus scan",
        "end --ignore form_net --group-by function",
        "peak --from 2 --to 5",
        "end --top 1",
        "peak --memory mapped",
    ],
)
def test_the_consumer_finds_the_total_of_bfm_at(tmp_path, format, question):
    assert_totals_agree(traces.story(tmp_path), format, *question.split())


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("make", [traces.awkward, traces.empty, traces.instantaneous])
def test_odd_names_and_traces_without_duration_can_be_read(tmp_path, format, make):
    assert_totals_agree(make(tmp_path), format, "end")


@pytest.mark.parametrize("frames", [1, 2, 3])
def test_a_trace_that_was_cut_is_exported_as_far_as_it_goes(tmp_path, frames):
    path = traces.cut(traces.story(tmp_path), frames)
    for format in FORMATS:
        assert_totals_agree(path, format, "peak")


def test_the_totals_of_a_real_run_agree_in_every_format(traced, mode):
    (path,) = traced(BUILD / "samples/netbuild", "--rectangles", "30000", mode=mode).traces
    halfway = str(round(answer("summary", path)["seconds"] / 2, 4))
    for format in FORMATS:
        assert_totals_agree(path, format, "peak")
        assert_totals_agree(path, format, halfway)


def test_folded_stacks_run_from_the_outside_inward(tmp_path):
    printed = bfm("export", traces.story(tmp_path), "--format", "folded", "--at", "loaded").stdout
    assert printed.splitlines() == [
        f"main;read_input;xmalloc {20 * MiB}",
        f"(chains too small to record) {64 * KiB}",
    ]


def test_a_name_is_one_chunk_of_a_flame_graph_whatever_it_holds(tmp_path):
    picture = run("perl", FLAMEGRAPH, export(traces.awkward(tmp_path), "folded")).stdout
    frames = [html.unescape(title) for title in re.findall(r"<title>(.*) \([\d,]+ s", picture)]
    assert len(frames) == len(["all", "main", *traces.AWKWARD_NAMES])
    assert "_under:score #1_42" in frames


def test_pprof_sees_lines_inlining_blocks_and_allocations(tmp_path):
    output = export(traces.story(tmp_path), "pprof", "--at", "end")
    assert pprof_top(output, tmp_path, "-lines")[0]["form_net nets.c:20"] == 40 * MiB
    assert re.search(r"xmalloc \(inline\)\s+read_input\s+main", pprof(output, tmp_path, "-traces"))
    assert pprof_top(output, tmp_path, "-inuse_objects")[0]["form_net"] == 40 * MiB // 64
    assert pprof_top(output, tmp_path, "-alloc_space")[0]["export_rows"] == 50 * MiB


def test_pprof_keeps_the_allocations_of_the_chains_that_it_folds(tmp_path):
    output = export(traces.story(tmp_path), "pprof", "--at", "end", "--top", "2")
    allocated, total = pprof_top(output, tmp_path, "-alloc_space")
    assert (allocated["(other chains)"], total) == (50 * MiB + 64 * KiB, 110 * MiB + 64 * KiB)


def test_ms_print_marks_the_peak_and_follows_its_callers(tmp_path):
    printed = run("ms_print", export(traces.story(tmp_path), "massif")).stdout
    assert re.search(r"Detailed snapshots: .*\d+ \(peak\)", printed)
    assert re.search(r"\(52,428,800B\) 0x\w+: export_rows \(export.c:30\)\n.* scan ", printed)


def test_speedscope_opens_the_file_and_shows_its_title(tmp_path):
    output = export(traces.story(tmp_path), "speedscope")
    with chromium() as browser:
        browser.set_window_size(900, 400)  # it draws through WebGL, which is slow without a GPU
        browser.get((SPEEDSCOPE / "index.html").as_uri())
        (chooser,) = wait_for(lambda: browser.find_elements("id", "file"), "the file chooser")
        chooser.send_keys(str(output))
        wait_for(lambda: "heap at 7.01s" in browser.title, "the profile to load")
        browser.find_element("xpath", "//*[contains(text(), 'Sandwich')]").click()
        page = browser.find_element("tag name", "body")
        wait_for(lambda: re.search(r"50\.00 MB \(51%\)\s+export_rows", page.text), "the table")


def test_perfetto_events_fit_the_format_and_have_a_track_for_each_timeline(tmp_path):
    output = export(traces.story(tmp_path), "perfetto")
    events = json.loads(output.read_text())["traceEvents"]
    jsonschema.validate(events, {"type": "array", "items": TRACE_EVENT})
    assert {e["name"] for e in events if e["ph"] in "iX"} == {"peak", "loaded", "paused"}
    counters = counters_at(output, 7.011)
    assert counters["chain 1: export_rows (export.c:30) < scan < main"] == 50 * MiB
    assert counters["RSS"] == 110 * MiB


def test_no_cell_of_a_csv_is_a_formula_or_spans_lines(tmp_path):
    output = export(traces.awkward(tmp_path), "csv")
    rows = csv_rows(output)
    assert len(rows) == len(output.read_text().splitlines()) - 1 == len(traces.AWKWARD_NAMES)
    assert not [cell for row in rows for cell in row.values() if cell.startswith("=")]
    assert rows[2]["function"] == "'" + traces.AWKWARD_NAMES[2]
    assert rows[-1]["function"] == traces.AWKWARD_NAMES[-1]


def test_an_export_never_overwrites_a_trace(tmp_path):
    path = traces.story(tmp_path)
    assert "named like a trace" in refusal("export", path, "--format", "csv", "-o", path)


def test_a_full_disk_is_reported_in_one_line(tmp_path):
    line = refusal("export", traces.story(tmp_path), "--format", "csv", "-o", "/dev/full")
    assert "cannot write /dev/full: No space left" in line
