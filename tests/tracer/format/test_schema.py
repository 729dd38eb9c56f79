"""tracer/format/tables.h declares the trace's tables. The analyser and the manual follow it."""
import re

import pytest
from bfm.reader.tables import SCHEMA

from tests.support import ROOT, run


@pytest.fixture(scope="module")
def declared(compiled):
    lines = run(compiled("tests/tracer/format/programs/schema.c")).stdout.splitlines()
    return {name: set(columns) for name, *columns in map(str.split, lines)}


def test_the_analyser_reads_the_tables_and_columns_that_are_written(declared):
    assert SCHEMA == declared


def test_the_manual_describes_each_column_under_its_table(declared):
    manual = (ROOT / "docs/trace-format.md").read_text()
    _, *pieces = re.split(r"\*\*`(\w+)`\*\*", manual)
    passages = dict(zip(pieces[::2], pieces[1::2]))
    assert passages.keys() == declared.keys()
    for name, columns in declared.items():
        assert columns <= set(re.findall(r"`(\w+)`", passages[name])), name
