import random

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hwmodel.codecs import bitfields


@given(st.lists(st.integers(1, 32), min_size=1, max_size=6), st.integers(1, 20), st.integers(0, 99))
def test_fields_are_packed_as_their_binary_digits_in_a_row(widths, count, seed):
    source = random.Random(seed)
    fields = [[source.getrandbits(width) for _ in range(count)] for width in widths]
    digits = "".join(f"{field[i]:0{width}b}" for i in range(count) for field, width in zip(fields, widths, strict=True))
    data = bytes(int(digits[i : i + 8].ljust(8, "0"), 2) for i in range(0, len(digits), 8))
    assert bitfields.pack([np.array(field) for field in fields], widths) == data
    assert [field.tolist() for field in bitfields.unpack(data, count, widths)] == fields
