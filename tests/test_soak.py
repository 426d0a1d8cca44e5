from tests.soak import soak


def test_a_slice_of_the_soak():
    assert soak(120) == []
