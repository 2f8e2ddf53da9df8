import numba
import numpy as np
import pytest
from numba import types

from mkp.jit.kernels import inlined, kernel, routine


@inlined
def scaled(value, factor=2, shift=0.5):
    return value * factor + shift


@routine
def both(value):
    return scaled(value), scaled(shift=value, value=3)


@kernel(types.float64(types.int64, types.float64[::1]))
def combined(whole, values):
    first, second = both(whole)
    return first + second + both(values[0])[0] + scaled(values[1], 10)


def test_parts_take_defaults_keywords_and_several_types():
    values = np.array([0.25, 4.0])
    assert combined(7, values) == combined.python(7, values) == 14.5 + 13 + 1 + 40.5


def test_a_users_function_can_call_parts():
    inner = numba.njit(lambda value: both(value)[0])
    assert numba.njit(lambda value: inner(value) + both(value)[1])(2) == 4.5 + 8


def test_a_kernel_that_cannot_be_compiled_says_why():
    with pytest.raises(numba.TypingError, match="no_such_attribute"):
        kernel(types.int64(types.int64))(lambda value: value.no_such_attribute)(1)
