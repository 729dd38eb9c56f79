import random

import numpy as np
import pytest

from bfm.reader.columns import DELTA, SCALED, Column
from tests.analyze.tracebuilder import encode_column


def data_of(values, encoding):
    return memoryview(encode_column("", values, encoding))[6:]


@pytest.mark.parametrize("seed", range(5))
def test_pieces_of_any_size_width_and_encoding_make_one_column(seed):
    generator, column, expected = random.Random(seed), Column(), []
    for _ in range(40):
        rows, bits = generator.choice([1, 2, 50, 3000]), generator.randrange(1, 63)
        values = [generator.getrandbits(bits) for _ in range(rows)]
        if generator.random() < 0.2:
            values = [0] * rows  # the writer leaves such a piece out
        else:
            encoding = generator.choice([0, DELTA])
            column.append(len(expected), rows, encoding, data_of(values, encoding))
        expected += values
    assert column.integers(len(expected)).tolist() == expected


@pytest.mark.parametrize("copies", [1, 1000])
@pytest.mark.parametrize("encoding", [SCALED, SCALED | DELTA])
def test_scaled_values_are_floats_with_seven_bits(encoding, copies):
    codes, column = [0, 255, 256, 257, 384, 1024] * copies, Column()
    column.append(0, len(codes), encoding, data_of(codes, encoding))
    assert np.array_equal(column.integers(len(codes)), [0, 255, 256, 258, 512, 16384] * copies)


def test_texts_that_are_not_utf8_are_spelled_out():
    column = Column()
    column.append(1, 2, 16, data_of([b"a\xff", "ö"], 0))
    assert column.texts(3) == ["", "a\\xff", "ö"]
