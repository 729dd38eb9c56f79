"""Memory is summed by the name of the thread that allocated it, and by its label."""
import pytest

from tests.support import ROOT, ask, functions, trace

MIB = 1 << 20


@pytest.fixture(scope="module")
def program(compiled):
    source = ROOT / "tests/tracer/emit/programs/tags.c"
    return compiled(source, f"-I{ROOT}/tracer/include", "-pthread")


@pytest.fixture(scope="module", params=["page", "exact"])
def images(request, program, tmp_path_factory):
    """The parent's trace, and the child's."""
    result = trace(tmp_path_factory.mktemp("tags"), program, mode=request.param)
    return sorted(result.traces, key=lambda path: ask("peak", path)["total_bytes"])


def rows(path, *flags):
    chains = ask("at", path, "end", "--top", "0", *flags)["chains"]
    return {functions(c)[0]: round(c["bytes"] / MIB) for c in chains if c["bytes"] > MIB / 2}


def test_numbered_threads_are_one_row(images):
    assert rows(images[0], "--group-by", "thread") == {
        "(threads without a name)": 33,
        "cart": 32,
        "worker#": 4,
        "io-#-rx": 4,
        "h264-decode": 2,
    }


def test_a_label_holds_for_its_thread_and_in_a_forked_child(images):
    expected = {"checkout": 40, "search": 16, "(no label)": 19}
    assert rows(images[0], "--group-by", "label") == expected
    assert rows(images[1], "--group-by", "label") == {**expected, "search": 80}


def test_a_pattern_can_mean_a_tag_but_only_if_it_says_so(images):
    by_function = ["--group-by", "function"]
    assert rows(images[0], *by_function, "--focus", "label:checkout") == {"hold": 40}
    assert rows(images[0], *by_function, "--ignore", "thread:cart|worker#") == {"hold": 39}
    assert rows(images[0], *by_function, "--ignore", "checkout") == {"hold": 75}


def test_tags_neither_split_chains_nor_show_in_them(images):
    chains = ask("peak", images[0], "--top", "0")["chains"]
    (chain,) = (c for c in chains if functions(c)[:2] == ["hold", "name_itself"])
    assert chain["bytes"] == 10 * MIB
    assert not any(frame["language"] for c in chains for frame in c["frames"])


def test_a_million_labels_make_a_bounded_number_of_rows(program, traced):
    result = traced(program, 1_000_000, mode="exact")
    answer = ask("peak", result.traces[0], "--group-by", "label", "--top", "0")
    assert len(answer["chains"]) < 4200
    (rest,) = (c for c in answer["chains"] if functions(c) == ["order #"])
    assert rest["blocks"] > 995_000
