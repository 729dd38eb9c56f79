import numpy as np

from bfm.model.series import Series


def series(*rows):
    """Each row is chain, start, time, bytes, low and high."""
    columns = np.array(rows, dtype=float).T
    return Series(columns[0].astype(np.int64), *columns[1:])


def test_an_amount_stays_between_time_steps_and_moves_evenly_inside_one():
    total = series((0, 1, 1, 10, 10, 10), (0, 4, 6, 30, 10, 30))
    assert total.values_at(np.array([0, 1, 4, 5, 6, 9])).tolist() == [0, 10, 10, 20, 30, 30]


def test_what_a_child_inherits_is_there_from_time_zero():
    assert series((0, 0, 1, 30, 10, 30)).value_at(0) == 10


def test_each_chain_is_read_from_its_own_rows():
    chains = series((1, 1, 1, 10, 10, 10), (1, 4, 6, 30, 10, 30), (2, 7, 7, 5, 5, 5))
    assert chains.state_at(2)[1].tolist() == [10, 0]
    assert chains.state_at(5)[1].tolist() == [20, 0]
    assert [column.tolist() for column in chains.state_at(8)] == [[1, 2], [30, 5], [6, 7]]


def test_a_ceiling_keeps_a_spike_that_ended_inside_its_time_step():
    chains = series((1, 0, 0.5, 10, 0, 10), (1, 1.2, 1.4, 10, 10, 90), (2, 2.5, 2.5, 5, 5, 5))
    ceilings = chains.ceilings(np.zeros(3, dtype=np.int64), 1, np.arange(5.0))
    assert ceilings.tolist() == [[10, 90, 15, 15]]
