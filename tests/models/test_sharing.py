import numpy as np
import pytest

from models.sharing import shared, sharing


@shared("a")
def scaled(inputs, factor):
    return inputs["a"] * factor


def test_a_result_is_shared_only_for_the_same_arrays_and_only_while_sharing():
    a, other = np.ones(2), np.ones(2)
    with sharing():
        first = scaled({"a": a, "b": other}, 2.0)
        assert scaled({"a": a}, 2.0) is first
        assert scaled({"a": other}, 2.0) is not first
        assert scaled({"a": a}, 3.0).tolist() == [3, 3]
        assert [scaled({"a": np.full(1, n)}, 1.0)[0] for n in range(9)] == list(range(9))
    assert scaled({"a": a}, 2.0) is not first


def test_a_shared_function_cannot_read_a_role_that_it_did_not_name():
    with pytest.raises(KeyError):
        shared("a")(lambda inputs: inputs["b"])({"a": np.ones(1), "b": np.ones(1)})
