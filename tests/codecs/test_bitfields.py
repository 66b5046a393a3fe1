import random
from unittest import mock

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


@given(st.lists(st.tuples(st.integers(-(2**32), 2**32), st.integers(0, 32)), max_size=30), st.integers(0, 30))
def test_ragged_fields_are_their_low_digits_in_a_row_across_parts_and_chunks(fields, cut):
    digits = "".join(f"{value % 2**width:032b}"[32 - width :] for value, width in fields)
    data = bytes(int(digits[i : i + 8].ljust(8, "0"), 2) for i in range(0, len(digits), 8))
    parts = [np.array(part, int).reshape(-1, 2).T for part in (fields[:cut], fields[cut:])]
    with mock.patch.object(bitfields, "_CHUNK", 3):
        assert bitfields.pack_ragged(parts) == data
        reader = bitfields.Reader(data)
        assert [x for _, widths in parts for x in reader.ragged(widths)] == [x % 2**width for x, width in fields]
    reader.finish()
