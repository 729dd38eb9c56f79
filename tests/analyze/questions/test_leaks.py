import codecs

import pytest

from bfm.questions.suppressions.lsan import Pattern
from tests.analyze.asking import answer, refusal, rows, site, text
from tests.analyze.tracebuilder import KiB, MiB, TraceBuilder

HEAD, NODE = "make_list l.c:1 < main", "append /src/l.c:2 < main"
CACHE = "größe c.c:1 @/opt/libcache.so < main"
RULES = "# known leaks\n\nleak:make_list\n  leak:größe  \n"


def verdicts(document):
    return [(site(chain), chain["kind"], chain["bytes"]) for chain in document["chains"]]


def program(**options):
    trace = TraceBuilder(**options).hold(HEAD, 64, at=1).hold(NODE, 4 * KiB, at=1)
    return trace.hold(CACHE, MiB, at=2).hold("temporary", MiB, at=1).hold("temporary", 0, at=3)


@pytest.fixture
def scanned(tmp_path):
    trace = program().scan(4, {HEAD: 64, NODE: 3 * KiB}, hanging=[(HEAD, NODE, 3 * KiB)])
    return trace.write(tmp_path, seconds=4)


def test_without_a_scan_all_is_unfreed(tmp_path):
    assert verdicts(answer("leaks", program().write(tmp_path, seconds=4))) == [
        ("größe", "unfreed", MiB),
        ("append", "unfreed", 4 * KiB),
        ("make_list", "unfreed", 64),
    ]


def test_after_a_scan_the_lost_come_first_and_a_root_before_what_hangs_from_it(scanned):
    leaks = answer("leaks", scanned)
    assert verdicts(leaks) == [
        ("make_list", "lost", 64),
        ("append", "lost", 3 * KiB),
        ("größe", "reachable", MiB),
        ("append", "reachable", KiB),
    ]
    assert leaks["chains"][0]["hanging_bytes"] == leaks["lost_bytes"] - 64 == 3 * KiB
    assert leaks["total_bytes"] == sum(chain["bytes"] for chain in leaks["chains"])


def test_a_scan_on_request_is_judged_at_its_own_instant(tmp_path):
    trace = program().scan(1.5, {HEAD: 64}, at_exit=False)
    leaks = answer("leaks", trace.write(tmp_path, seconds=4))
    assert [site(chain) for chain in leaks["chains"]] == ["make_list", "temporary", "append"]


def test_page_mode_says_what_it_can_miss_and_what_to_run(tmp_path):
    shown = text("leaks", program(mode="page").write(tmp_path, seconds=4))
    assert "small leak can be missed" in shown and "--mode exact --leaks" in shown


def test_a_loss_without_a_sample_is_still_a_loss(tmp_path):
    path = program(mode="page").scan(4, found=48).write(tmp_path, seconds=4)
    assert verdicts(answer("leaks", path))[0] == (None, "lost", 48)


def test_a_window_counts_what_came_after_its_start(tmp_path):
    trace = program().mark("warm", 2.5).hold(NODE, 6 * KiB, at=3)
    leaks = answer("leaks", trace.write(tmp_path, seconds=4), "--from", "warm")
    assert (leaks["total_bytes"], rows(leaks)) == (2 * KiB, [("append", 2 * KiB)])


def test_a_bad_free_is_shown_with_both_chains(tmp_path):
    path = program().bad_free("drop d.c:9", 2, allocation=HEAD, size=64).write(tmp_path, seconds=4)
    for question in ("leaks", "summary"):
        shown = text(question, path)
        assert "Double free" in shown and "drop (d.c:9)" in shown
        assert "64 B allocated by make_list (l.c:1)" in shown


@pytest.mark.parametrize(
    "saved",
    [
        RULES.encode(),
        RULES.replace("\n", "\r\n").encode("utf-8-sig"),
        RULES.replace("\n", "\r").rstrip().encode(),
        RULES.encode("utf-16"),
        RULES.encode("utf-16-be"),
        RULES.encode("utf-32"),
        b"# caf\xe9\n" + codecs.BOM_UTF8 + RULES.encode(),
        RULES.replace("ö", "o\u0308").encode(),
    ],
    ids="plain windows mac utf16 utf16-unmarked utf32 joined decomposed".split(),
)
def test_suppressions_work_however_they_were_saved(saved, scanned, tmp_path):
    (tmp_path / "rules").write_bytes(saved)
    leaks = answer("leaks", scanned, "--suppressions", tmp_path / "rules")
    assert {site(chain) for chain in leaks["chains"]} == {"append"}
    assert (leaks["suppressed_bytes"], leaks["unused_suppressions"]) == (64 + 3 * KiB, [])


@pytest.mark.parametrize("pattern, gone", [("libcache.so", "größe"), ("/src/*.c", "append")])
def test_suppressions_match_modules_and_files(pattern, gone, scanned, tmp_path):
    (tmp_path / "rules").write_text(f"leak:{pattern}\nleak:stale\n")
    leaks = answer("leaks", scanned, "--suppressions", tmp_path / "rules")
    assert {site(chain) for chain in leaks["chains"]} == {"größe", "append", "make_list"} - {gone}
    assert leaks["unused_suppressions"] == ["stale"]


def test_a_suppressed_root_takes_with_it_what_hangs_from_it(tmp_path):
    trace = program().scan(4, {HEAD: 64, NODE: 3 * KiB}, hanging=[(HEAD, NODE, 2 * KiB)])
    (tmp_path / "rules").write_text("leak:make_list\n")
    leaks = answer("leaks", trace.write(tmp_path, 4), "--suppressions", tmp_path / "rules")
    assert leaks["lost_bytes"] == KiB


@pytest.mark.parametrize("line", [b"make_list", b"race:make_list", b"leak:", b"leak:gr\xf6sse"])
def test_a_line_that_is_no_suppression_is_named(line, scanned, tmp_path):
    (tmp_path / "rules").write_bytes(b"# fine\n" + line)
    assert "rules:2:" in refusal("leaks", scanned, "--suppressions", tmp_path / "rules")


@pytest.mark.parametrize(
    "pattern, matches",
    [("ake_l", True), ("^make", True), ("^ake", False), ("list$", True), ("lis$", False)]
    + [("^make_list$", True), ("m*_*t", True), ("t*m", False), ("make.list", False)]
    + [("^make_l*list$", False)],
)
def test_patterns_are_leaksanitizers(pattern, matches):
    assert Pattern(pattern).matches("make_list") == matches


def test_each_lost_byte_is_blamed_on_one_row(tmp_path):
    """Of the list, 1 KiB hangs from its own roots, and 2 KiB from the head."""
    pairs = [(HEAD, NODE, 2 * KiB), (NODE, NODE, KiB)]
    path = program().scan(4, {HEAD: 64, NODE: 4 * KiB}, hanging=pairs).write(tmp_path, seconds=4)
    for grouping in ("chain", "function", "module"):
        leaks = answer("leaks", path, "--group-by", grouping)
        lost = [chain for chain in leaks["chains"] if chain["kind"] == "lost"]
        assert sum(chain["caused_bytes"] for chain in lost) == leaks["lost_bytes"]
    lost = answer("leaks", path)["chains"][:2]
    assert [(c["hanging_bytes"], c["caused_bytes"]) for c in lost] == [
        (2 * KiB, 2 * KiB + 64),
        (0, 2 * KiB),
    ]
    assert "51% of the loss from make_list" in text("leaks", path)


def test_unused_suppressions_are_printed(scanned, tmp_path):
    (tmp_path / "rules").write_text("leak:make_list\nleak:temporary\n")
    for question in (["leaks"], ["check", "--max-leaked", "0"]):
        shown = text(question[0], scanned, *question[1:], "--suppressions", tmp_path / "rules")
        assert "Unused suppression: temporary" in shown and shown.count("Unused") == 1


def valgrind_file(directory, *lines):
    (directory / "rules").write_text("{\n  known\n  " + "\n  ".join(lines) + "\n}\n")
    return directory / "rules"


@pytest.mark.parametrize(
    "lines, lost",
    [
        ("fun:malloc | fun:make_list | fun:main", 0),
        ("fun:*alloc | ... | fun:ma?n", 0),
        ("... | src:l.c:1", 0),
        ("obj:*vgpreload_memcheck* | obj:*/app | fun:main", 0),
        ("match-leak-kinds: indirect | ... | fun:main", 64),
        ("match-leak-kinds: possible,reachable | ... | fun:main", 64 + 3 * KiB),
        ("fun:malloc | fun:main", 64 + 3 * KiB),
        ("fun:malloc | fun:make", 64 + 3 * KiB),
        ("fun:_Znwm | fun:make_list", 64 + 3 * KiB),
    ],
)
def test_valgrinds_suppressions_match_from_the_allocation_outward(lines, lost, scanned, tmp_path):
    rules = valgrind_file(tmp_path, "Memcheck:Leak", *lines.split(" | "))
    assert answer("leaks", scanned, "--suppressions", rules)["lost_bytes"] == lost


def test_valgrinds_suppressions_of_other_errors_are_passed_over(scanned, tmp_path):
    rules = valgrind_file(tmp_path, "Memcheck:Param", "write(buf)", "fun:make_list")
    leaks = answer("leaks", scanned, "--suppressions", rules)
    assert (leaks["suppressed_bytes"], leaks["unused_suppressions"]) == (0, [])


@pytest.mark.parametrize(
    "content, place",
    [
        ("{ | name | Memcheck:Leak | fun:f", 1),
        ("{ | Memcheck:Leak | fun:f | }", 1),
        ("{ | name | Memcheck:Leak | ... | }", 1),
        ("{ | name | Memcheck:Leak | make_list | }", 4),
        ("{ | name | Memcheck:Leak | match-leak-kinds: lost | fun:f | }", 4),
    ],
)
def test_a_broken_suppression_of_valgrinds_is_named(content, place, scanned, tmp_path):
    (tmp_path / "rules").write_text(content.replace(" | ", "\n"))
    assert f"rules:{place}:" in refusal("leaks", scanned, "--suppressions", tmp_path / "rules")
