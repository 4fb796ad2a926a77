"""The finite fields of the covers."""

import numpy as np
import pytest

from verifier.blocks.fields import field_of, order_from


@pytest.mark.parametrize("q", [4, 8, 9, 16, 25, 27, 32, 49, 64, 81, 121, 125, 128])
def test_the_tables_are_those_of_a_field(q):
    _, sums, products, negatives = field_of(q)
    a, b, c = np.ix_(*[range(q)] * 3)
    assert all(
        (table == table.T).all() and (table[table[a, b], c] == table[a, table[b, c]]).all()
        for table in (sums, products)
    )
    assert (products[a, sums[b, c]] == sums[products[a, b], products[a, c]]).all()
    assert sums[0].tolist() == products[1].tolist() == list(range(q)) and not sums[range(q), negatives].any()
    assert (products[1:] == 1).any(axis=1).all()


def test_the_sizes_of_fields():
    assert [order_from(least, True) for least in (1, 6, 10, 24, 26, 33, 168)] == [2, 7, 11, 25, 27, 37, 173]
    assert [order_from(least, False) for least in (4, 24, 32)] == [5, 29, 37]
