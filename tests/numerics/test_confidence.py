import numpy as np

from maintlib.numerics.confidence import central_interval


def test_an_interval_is_two_order_statistics_even_beside_infinity():
    values = np.arange(1.0, 102)
    assert central_interval(values) == (3, 99)
    values[-2:] = np.inf
    assert central_interval(values) == (3, 99)
    values[-3] = np.inf
    assert central_interval(values) == (3, np.inf)
