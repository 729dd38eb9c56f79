"""No file makes the reader crash, hang or take unbounded memory."""
import copy
import fcntl
import json
import os
import random
import struct
import warnings

import pytest
import zstandard

from bfm.errors import TraceError
from bfm.model.snapshot import Memory
from bfm.model.trace import Trace
from tests.analyze import tracebuilder as build
from tests.analyze.asking import answer, command, refusal, rows
from tests.analyze.tracebuilder import FILE_HEADER, MiB, TraceBuilder, encode_chunk, chunk_of
from tests.support import BFM, run

FUZZ_ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 150))
QUESTIONS = [
    "summary",
    "summary --from 0.2 --focus grow",
    "peak --by blocks --group-by module",
    "peak --from 0.1 --to 0.4",
    "at 0.3 --top 0",
    "at loaded --group-by line",
    "leaks --from 0.3",
    "growth --limit 1G",
    "churn",
    "diff 0.2 end",
    "check --max-peak 1 --max-leaked 1",
]
ODD_NUMBERS = [0, 1, 2, 3, 255, 1 << 20, 1 << 40, (1 << 63) - 1, -1, -(1 << 63)]


def rich_trace():
    trace = TraceBuilder(mode="page").hold("xmalloc < load db.c:3 < main", 8 * MiB, at=0.1)
    trace.follow("step a.h:1 + grow g.c:2 < ? @/lib/z.so < main", lambda x: x * MiB, 0, 1, steps=20)
    trace.hold("map < main", MiB, at=0.2, memory=build.MAPPED).mark("loaded", 0.15).pause(0.5, 0.6)
    trace.layers(0.1, rss=40 * MiB, records=30 * MiB).bad_free("drop", 0.3, allocation="load")
    lost = "xmalloc < load db.c:3 < main"
    return trace.scan(1, {lost: MiB}, hanging=[(lost, lost, 100)])


def write(path, chunks):
    path.write_bytes(FILE_HEADER + b"".join(chunks))
    return path


@pytest.fixture
def chunks():
    return [chunk_of(**tables) for tables in rich_trace().chunks(seconds=1)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "app.1.bfm"


def test_a_trace_cut_at_any_byte_opens_up_to_its_last_whole_chunk(chunks, path):
    whole = write(path, chunks).read_bytes()
    series_end = len(whole) - len(chunks[-1])
    for size in range(len(whole)):
        path.write_bytes(whole[:size])
        if size < len(FILE_HEADER) + len(chunks[0]):
            with pytest.raises(TraceError):
                Trace(path)
            continue
        trace = Trace(path)
        assert not trace.complete and "cut short" in trace.warnings[0]
        assert trace.peak_total(Memory.HEAP)[1] == (9 * MiB if size >= series_end else 0)


def test_a_trace_that_lost_its_last_chunk_answers_from_its_timelines(chunks, path):
    outcome = command("peak", write(path, [*chunks[:-1], chunks[-1][:20]]), "--json")
    assert outcome.status == 0 and "cut short in chunk 4" in outcome.err
    assert rows(json.loads(outcome.out)) == [("load", 8 * MiB), ("step", MiB)]


@pytest.mark.parametrize("place", [0, 9, 30, -1])
def test_a_damaged_chunk_is_named(chunks, path, place):
    damaged = bytearray(chunks[3])
    damaged[place] ^= 0x10
    outcome = command("summary", write(path, [*chunks[:3], damaged]), "--json")
    offset = len(FILE_HEADER) + sum(map(len, chunks[:3]))
    assert f"damaged in chunk 4 (at byte {offset})" in outcome.err
    assert json.loads(outcome.out)["complete"] is False


def test_half_a_chunk_of_a_running_program_is_no_cause_for_a_warning(chunks, path):
    with write(path, [*chunks[:-1], chunks[-1][:20]]).open("ab") as writer:
        fcntl.lockf(writer, fcntl.LOCK_EX)
        result = run(BFM, "summary", path)
    assert "is still running" in result.stdout and not result.stderr


def test_tables_columns_and_kinds_of_a_later_writer_are_skipped(chunks, path):
    before = answer("peak", write(path, chunks))
    later = chunk_of(
        future={"x": [1]}, clock={"time": [10], "zone": ["utc"]}, peak={"memory": [9], "bytes": [5]}
    )
    assert answer("peak", write(path, [*chunks, later])) == before


def test_later_symbols_replace_earlier_ones(path):
    chunks = [chunk_of(**tables) for tables in TraceBuilder().hold("old", 5, at=0).chunks(1)]
    renamed = chunk_of(strings={"text": ["new"]}, symbols={"location": [1], "function": [3]})
    assert rows(answer("peak", write(path, [*chunks, renamed]))) == [("new", 5)]


def test_a_chunk_cannot_unfold_beyond_the_size_that_it_declares(chunks, path):
    for declared in (True, False):
        bomb = zstandard.ZstdCompressor(write_content_size=declared).compress(bytes(80 * MiB))
        header = struct.pack("<III", len(bomb), 100, len(bomb) ^ 100 ^ 0x464D4642)
        assert "damaged in chunk 2" in command("peak", write(path, [chunks[0], header, bomb])).err


def test_rows_that_cost_the_file_nothing_count_against_the_limit(chunks, path):
    empty_rows = encode_chunk(build.name_bytes("series") + struct.pack("<IB", 1 << 20, 0))
    assert "BFM_READ_LIMIT" in refusal("peak", write(path, [chunks[0], *[empty_rows] * 1000]))


@pytest.mark.parametrize(
    "tables",
    [
        {"nodes": {"up": [0]}},
        {"nodes": {"up": [99]}},
        {"nodes": {"up": [1], "location": [99]}},
        {"peak": {"chain": [99]}},
        {"symbols": {"location": [1], "function": [99]}},
    ],
)
def test_ids_that_lead_nowhere_are_refused(chunks, path, tables):
    assert "damaged" in refusal("peak", write(path, [*chunks, chunk_of(**tables)]))


def with_odd_values(chunks, generator):
    chunks = copy.deepcopy(chunks)
    for _ in range(generator.randrange(1, 4)):
        tables = generator.choice(chunks)
        table = generator.choice(list(tables.values()))
        name = generator.choice(list(table))
        if not table[name]:
            continue
        row = generator.randrange(len(table[name]))
        if generator.random() < 0.15 and len(table) > 1:
            del table[name]
        elif isinstance(table[name][row], int):
            table[name][row] = generator.choice(ODD_NUMBERS)
        else:
            table[name][row] = generator.choice(["", "-1", "9" * 19, "(<", "\0", "operator"])
    return [chunk_of(**tables) for tables in chunks]


def with_odd_bytes(chunks, generator):
    """Behind a right checksum, so that the parser sees them."""
    contents = [
        bytearray(b"".join(build.encode_table(*table) for table in tables.items()))
        for tables in chunks
    ]
    content = generator.choice(contents)
    for _ in range(generator.randrange(1, 4)):
        place = generator.randrange(len(content))
        content[place : place + generator.choice([1, 1, 1, 0, 5])] = generator.randbytes(1)
    return [encode_chunk(bytes(content)) for content in contents]


@pytest.mark.parametrize("mutated", [with_odd_values, with_odd_bytes])
def test_fuzzed_traces_get_an_answer_or_one_line(mutated, path):
    chunks, statuses = rich_trace().chunks(seconds=1), set()
    for seed in range(FUZZ_ROUNDS):
        generator = random.Random(seed)
        write(path, mutated(chunks, generator))
        for question in generator.sample(QUESTIONS, 3):
            verb, *arguments = question.split() + generator.choice([[], ["--json"]])
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                outcome = command(verb, path, *arguments)
            statuses.add(outcome.status)
            if "--json" in arguments and outcome.status != 2:
                json.loads(outcome.out, parse_constant=pytest.fail)
    assert statuses == {0, 1, 2}
